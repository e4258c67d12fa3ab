//! Threads and processes change no bit. Threads stand in for the processes here.

use std::sync::{Barrier, Mutex};

use crate::support::*;

const RANKS: usize = 3;

type Post = (Vec<f64>, Result<(), Error>);

struct Rank<'a> {
    rank: usize,
    barrier: &'a Barrier,
    posts: &'a Mutex<Vec<Post>>,
}

impl Rank<'_> {
    fn exchange(&self, post: Post) -> Vec<Post> {
        self.posts.lock().unwrap()[self.rank] = post;
        self.barrier.wait();
        let all = self.posts.lock().unwrap().clone();
        self.barrier.wait();
        all
    }
}

impl Processes for Rank<'_> {
    /// The last rank owns nothing.
    fn owns(&self, subdomain: usize) -> bool {
        subdomain % (RANKS - 1) == self.rank
    }

    fn sum(&self, values: &mut [f64]) {
        let posts = self.exchange((values.to_vec(), Ok(())));
        values.set_zero();
        posts.iter().for_each(|(share, _)| values.axpy(1.0, share));
    }

    fn agree(&self, outcome: Result<(), Error>) -> Result<(), Error> {
        self.exchange((Vec::new(), outcome)).into_iter().try_for_each(|(_, outcome)| outcome)
    }
}

fn on_ranks(scheme: Scheme, parts: &[Subdomain]) -> Vec<Result<Solution, Error>> {
    let (barrier, posts) = (&Barrier::new(RANKS), &Mutex::new(vec![(Vec::new(), Ok(())); RANKS]));
    let run = move |rank| {
        Ok(InterfaceRelaxation::new()
            .scheme(scheme)
            .build_on(parts, &Rank { rank, barrier, posts })?
            .solve()?)
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..RANKS).map(|rank| scope.spawn(move || run(rank))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn parts() -> Vec<Subdomain> {
    board(2, [2, 3], |mesh, _| Wave::poisson(2, &[(Derivative::X, 1.0)]).on(mesh))
}

#[test]
fn processes_give_the_result_of_one() {
    for &scheme in Scheme::ALL {
        let alone = solve_by(InterfaceRelaxation::new().scheme(scheme), &parts());
        for (rank, solution) in
            on_ranks(scheme, &parts()).into_iter().map(Result::unwrap).enumerate()
        {
            assert_eq!(solution.report(), alone.report());
            assert_eq!(solution.piece(1).is_some(), rank == 1);
            assert_eq!(
                solution.value(&[0.3, 1.4]).ok(),
                alone.value(&[0.3, 1.4]).ok().filter(|_| rank == 1)
            );
        }
    }
}

#[test]
fn a_failure_in_one_process_is_the_same_in_all() {
    for bad in [
        parts()[3].clone().source(f64::NAN),
        parts()[3].clone().boundary_all(Boundary::neumann(f64::NAN)),
    ] {
        let parts = [&parts()[..3], &[bad]].concat();
        let errors: Vec<Error> =
            on_ranks(Scheme::Auto, &parts).into_iter().map(Result::unwrap_err).collect();
        assert!(
            errors
                .iter()
                .all(|error| *error == errors[0] && error.to_string().contains("subdomain 4"))
        );
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&three_rectangles(2)))
    });
    assert_eq!(
        (one.report(), one.max_nodal_error(peak)),
        (three.report(), three.max_nodal_error(peak))
    );
}
