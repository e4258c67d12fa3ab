use zakros::multigrid::{Boundary, Equation, Face, Grid};
use zakros::precond::Partition;
use zakros::prelude::*;
use zakros_distributed::mpi::topology::{Color, Communicator, SimpleCommunicator};
use zakros_distributed::{CoarseSpace, PerRank, Schwarz};

use super::*;

/// Compares the preconditioner and its adjoint with the serial ones.
fn same(
    layout: &Layout,
    m: &mut dyn Preconditioner<DistributedVector<f64>>,
    serial: &mut dyn Preconditioner<[f64]>,
) -> Outcome {
    let (r, mut expected, mut z) =
        (random(layout.total(), 1), vec![0.0; layout.total()], layout.zeros()?);
    m.apply(&share(layout, &r), &mut z).and(serial.apply(&r, &mut expected))?;
    assert!(distance(&z.gather()?, &expected) < 1e-12);
    m.apply_adjoint(&share(layout, &r), &mut z).and(serial.apply_adjoint(&r, &mut expected))?;
    assert!(distance(&z.gather()?, &expected) < 1e-12);
    Ok(())
}

pub fn block_jacobi_and_schwarz_match_the_serial_ones(world: &World) -> Outcome {
    use zakros::precond::Schwarz as Serial;
    let (serial, layout) = (model("convection2d:15"), uneven(world, 225));
    let (a, ilu) = (spread(&layout, &serial), |a: &Csr<f64>| Ilu::level(1).build(a));
    let blocks = Partition::from_blocks(layout.ranges().filter(|range| !range.is_empty()))?;
    same(
        &layout,
        &mut PerRank::block_jacobi(&a, ilu)?,
        &mut Relaxation::jacobi().build_blocks_with(&serial, &blocks, ilu)?,
    )?;
    for overlap in [0, 1, 3, 1000] {
        for (ours, theirs) in [
            (Schwarz::additive(), Serial::additive()),
            (Schwarz::restricted(), Serial::restricted()),
        ] {
            let mut theirs =
                theirs.overlap(overlap).partition(blocks.clone()).build_with(&serial, ilu)?;
            same(&layout, &mut ours.overlap(overlap).build(&a, ilu)?, &mut theirs)?;
        }
    }
    Ok(())
}

/// Each rank adds 24 x 24 points to a strip that is held only at one end: the worst case for one level.
fn counts_on_a_strip(world: &World) -> Result<[usize; 2], zakros::Error> {
    let grid = Grid::uniform(&[(0.0, world.size() as f64, 24 * world.size()), (0.0, 1.0, 22)])?;
    let equation = Equation::<f64>::new()
        .boundaries(Boundary::Neumann)
        .boundary(Face::Low(0), Boundary::Dirichlet);
    let serial = equation.build(&grid)?.operator().to_csr()?;
    let layout = Layout::even(world, serial.nrows());
    let (a, b) = (spread(&layout, &serial), share(&layout, &random(serial.nrows(), 1)));
    let one_level = || Schwarz::additive().build(&a, |a| IncompleteCholesky::level(0).build(a));
    let alone = Cg::new().solve(&a, &mut one_level()?, &b)?.report.iterations;
    let solution = Cg::new().solve(&a, &mut CoarseSpace::new(&a, one_level()?)?, &b)?;
    assert!(distance(&solution.x.gather()?, &zakros::solve(&serial, &b.gather()?)?.x) < 1e-6);
    Ok([alone, solution.report.iterations])
}

pub fn a_coarse_space_keeps_counts_level(world: &World) -> Outcome {
    // Two ranks are the fewest that have an overlap.
    let pairs = SimpleCommunicator::world()
        .split_by_color(Color::with_value(world.rank() as i32 / 2))
        .unwrap();
    let on_two = counts_on_a_strip(&World::from_communicator(&pairs))?
        .map(|count| world.max(count as f64) as usize);
    let [one_level, two_levels] = counts_on_a_strip(world)?;
    assert!(two_levels <= on_two[1] + 1, "{two_levels} after {on_two:?}");
    assert!(world.size() <= 2 || one_level > on_two[0] + 10, "{one_level} after {on_two:?}");

    // With no Dirichlet face the coarse matrix is singular as well.
    let serial = Equation::<f64>::new()
        .boundaries(Boundary::Neumann)
        .build(&Grid::unit(&[30, 30])?)?
        .operator()
        .to_csr()?;
    let (a, mut b) = (spread(&uneven(world, 1024), &serial), vec![0.0; 1024]);
    serial.apply(&random(1024, 1), &mut b)?;
    let mut m = CoarseSpace::new(&a, Jacobi::new().build(&a)?)?;
    assert!(Cg::new().solve(&a, &mut m, &share(a.row_layout(), &b))?.report.iterations < 60);
    Ok(())
}

pub fn bdp_matches_the_serial_one(world: &World) -> Outcome {
    let whole = "inclusions:5:4:1e6".parse::<Model>()?.build::<f64>()?;
    let (inclusions, n) = (whole.inclusions().unwrap(), whole.nrows());
    let wish = uneven(world, n).own();
    let layout = Layout::from_own_len(
        world,
        inclusions.next_gap(wish.end) - inclusions.next_gap(wish.start),
    );
    let mut m =
        PerRank::new::<f64>(&layout, inclusions.part(layout.own()).and_then(|part| part.build()))?;
    same(&layout, &mut m, &mut inclusions.build()?)?;
    let (a, b) = (spread(&layout, &whole.to_csr()?), random(n, 1));
    let serial =
        Cg::new().rtol(1e-6).solve(&whole, &mut inclusions.build()?, &b)?.report.iterations;
    assert!(
        Cg::new()
            .rtol(1e-6)
            .solve(&a, &mut m, &share(&layout, &b))?
            .report
            .iterations
            .abs_diff(serial)
            <= 2
    );
    Ok(())
}
