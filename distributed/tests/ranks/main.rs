//! Starts itself under `mpirun` on 1 to 4 ranks, where every case is checked against the serial result.

mod collocation;
mod failures;
mod matrices;
mod preconditioners;
mod singular;
mod subdomains;

use std::process::{Command, ExitCode};

use zakros::gallery::Model;
use zakros::{Csr, Scalar, ToCsr, Vector};
use zakros_distributed::{DistributedCsr, DistributedVector, Layout, Transferable, World};

type Outcome = Result<(), Box<dyn std::error::Error>>;
type Case = (&'static str, fn(&World) -> Outcome);

macro_rules! cases {
    ($($case:path),* $(,)?) => { &[$((stringify!($case), $case)),*] };
}

const CASES: &[Case] = cases![
    matrices::kernels_match_the_serial_ones,
    matrices::products_match_the_serial_ones,
    matrices::every_method_keeps_the_contract,
    matrices::iterations_take_few_reductions_and_one_exchange,
    preconditioners::block_jacobi_and_schwarz_match_the_serial_ones,
    preconditioners::a_coarse_space_keeps_counts_level,
    preconditioners::bdp_matches_the_serial_one,
    singular::every_preconditioner_honours_a_null_space,
    singular::a_rank_of_empty_rows_troubles_no_preconditioner,
    collocation::slabs_match_the_serial_operator,
    collocation::red_black_sweeps_match_the_serial_ones,
    collocation::the_transform_solves_in_one_step,
    subdomains::relaxation_matches_the_serial_one,
    failures::a_set_up_fails_alike_on_all_ranks,
    failures::an_application_fails_alike_on_all_ranks,
    failures::a_monitor_on_one_rank_stops_all,
    failures::bad_problems_are_refused_alike,
];

fn main() -> ExitCode {
    match std::env::args().nth(1).as_deref() {
        Some("--cases") => {
            let world = World::new().unwrap();
            for (name, case) in CASES {
                case(&world).unwrap_or_else(|error| panic!("{name} on {world:?}: {error}"));
                if world.rank() == 0 {
                    println!("{name} on {} rank(s) ... ok", world.size());
                }
            }
        }
        Some("--panic") => {
            let world = World::new().unwrap();
            assert_ne!(world.rank(), 1);
            world.max(0.0);
        }
        _ => {
            let failed = (1..=4)
                .filter(|&ranks| {
                    !launch(ranks, "--cases").status().expect("mpirun is installed").success()
                })
                .count();
            // A panic on one rank must end the job, and long before the time limit does.
            let has_aborted = launch(2, "--panic").output().unwrap().status.code() == Some(101);
            println!(
                "{} passed, {} failed",
                (4 - failed) * CASES.len() + usize::from(has_aborted),
                failed + usize::from(!has_aborted)
            );
            return ExitCode::from(u8::from(failed > 0 || !has_aborted));
        }
    }
    ExitCode::SUCCESS
}

fn launch(ranks: usize, argument: &str) -> Command {
    let mut command = Command::new("mpirun");
    // Open MPI's settings for shared memory only, more ranks than cores, and a container's root user.
    command.envs([
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("MPIEXEC_TIMEOUT", "900"),
        ("RAYON_NUM_THREADS", "1"),
    ]);
    command.args(["-n", &ranks.to_string()]).arg(std::env::current_exe().unwrap()).arg(argument);
    command
}

fn model(name: &str) -> Csr<f64> {
    name.parse::<Model>().unwrap().build().unwrap().to_csr().unwrap()
}

fn random<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    let mut x = vec![T::zero(); len];
    x.set_random(seed);
    x
}

fn distance<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    x.to_vec().axpy_norm(-T::one(), y) / y.norm()
}

/// Unequal shares. From three ranks up, the second is empty.
fn uneven(world: &World, len: usize) -> Layout {
    let weights = [&[1][..], &[1, 2], &[3, 0, 2], &[1, 0, 4, 2]][world.size() - 1];
    let end =
        |rank: usize| len * weights[..rank].iter().sum::<usize>() / weights.iter().sum::<usize>();
    Layout::from_own_len(world, end(world.rank() + 1) - end(world.rank()))
}

fn spread<T: Transferable>(layout: &Layout, a: &Csr<T>) -> DistributedCsr<T> {
    let own = layout.own();
    let entries = a
        .triplets()
        .filter(|entry| own.contains(&entry.0))
        .map(|(i, j, value)| (i - own.start, j, value));
    DistributedCsr::new(layout.world(), &Csr::from_triplets(own.len(), a.ncols(), entries).unwrap())
        .unwrap()
}

fn share<T: Transferable>(layout: &Layout, x: &[T]) -> DistributedVector<T> {
    layout.vector(x[layout.own()].to_vec()).unwrap()
}
