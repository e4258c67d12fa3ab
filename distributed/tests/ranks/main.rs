//! Starts itself under `mpirun` on 1 to 4 ranks and on 8, where every case is checked against the serial result.
//! The iteration counts of multigrid are checked on 8 too.

mod choice;
mod collocation;
mod failures;
mod matrices;
mod multigrid;
mod preconditioners;
#[allow(dead_code)]
#[path = "../../../multigrid/tests/suite/algebraic/problems.rs"]
mod problems;
mod singular;
mod subdomains;

use std::process::{Command, ExitCode};

use zakros::gallery::Model;
use zakros::{Csr, Scalar, ToCsr, Vector};
use zakros_distributed::{DistributedCsr, DistributedVector, Layout, Transferable, World, mpi};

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
    multigrid::counts_stay_near_the_serial_ones,
    multigrid::every_option_gives_a_hermitian_cycle_that_converges,
    multigrid::elimination_is_exact_across_ranks,
    multigrid::rigid_body_modes_serve_elasticity_in_any_division,
    multigrid::nodes_in_a_part_of_a_matrix_are_no_block_size,
    multigrid::small_levels_move_to_fewer_ranks,
    multigrid::edge_cases_are_solved_or_refused_alike,
    multigrid::a_poor_order_is_repartitioned,
    multigrid::a_cycle_takes_six_exchanges_on_each_divided_level,
    choice::auto_chooses_as_the_serial_one_does,
    choice::auto_is_right_in_any_units,
    choice::auto_finds_a_null_space_and_an_imbalance,
    choice::auto_finds_both_null_spaces_of_a_nonsymmetric_matrix,
    choice::an_imbalance_in_a_piece_with_small_units_is_a_failure,
    singular::every_preconditioner_honours_a_null_space,
    singular::a_rank_of_empty_rows_troubles_no_preconditioner,
    collocation::slabs_match_the_serial_operator,
    collocation::red_black_sweeps_match_the_serial_ones,
    collocation::the_transform_solves_in_one_step,
    subdomains::relaxation_matches_the_serial_one,
    failures::a_set_up_fails_alike_on_all_ranks,
    failures::an_application_fails_alike_on_all_ranks,
    failures::a_monitor_on_one_rank_stops_all,
    failures::a_monitor_or_a_time_limit_may_be_set_on_one_rank_alone,
    failures::bad_problems_are_refused_alike,
];

fn main() -> ExitCode {
    match std::env::args().nth(1).as_deref() {
        Some("--cases") => {
            let world = World::new().unwrap();
            let word = std::env::args().nth(2).unwrap_or_default();
            for (name, case) in CASES.iter().filter(|case| case.0.contains(&word)) {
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
        Some("--threads") => {
            // Only the main thread may exist at this level.
            let universe = mpi::initialize_with_threading(mpi::Threading::Single).unwrap().0;
            assert_eq!(World::from_communicator(&universe.world()).threads(), 1);
            assert_eq!(zakros::kernels::tasks::threads(), 1);
        }
        Some("--pool") => {
            let (world, cores) =
                (World::new().unwrap(), std::thread::available_parallelism().unwrap().get());
            assert_eq!(zakros::kernels::tasks::threads(), (cores / world.size()).max(1));
        }
        _ => {
            let unbound = |ranks: usize, argument: &str| {
                let mut command = launch(ranks, argument);
                command
                    .env_remove("RAYON_NUM_THREADS")
                    .env("OMPI_MCA_hwloc_base_binding_policy", "none");
                command
            };
            let mut counts = launch(8, "--cases");
            counts.arg("counts_stay");
            for mut command in
                [counts, unbound(1, "--threads"), unbound(1, "--pool"), unbound(2, "--pool")]
            {
                assert!(command.status().expect("mpirun is installed").success(), "{command:?}");
            }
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
    let weights = &[1, 0, 4, 2, 3, 1, 2, 5][..world.size()];
    let weights = [&[1][..], &[1, 2], &[3, 0, 2], weights][world.size().min(4) - 1];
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
