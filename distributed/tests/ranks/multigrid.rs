use zakros::krylov::SingleReductionCg;
use zakros::multigrid::{Coarsening, Cycle, Interpolation};
use zakros::prelude::*;
use zakros::{Error, sparse};
use zakros_distributed::{DistributedMultigrid, Repartition};

use super::problems::{beam, convection, poisson, shuffled};
use super::*;

/// The iterations to the default tolerance, once the solution is seen to be the known one.
fn iterations<T: Transferable>(
    layout: &Layout,
    serial: &Csr<T>,
    build: impl FnOnce(&DistributedCsr<T>) -> Result<DistributedMultigrid<T>, Error>,
) -> usize {
    let (a, exact) = (spread(layout, serial), random::<T>(layout.total(), 1));
    let (mut m, mut b) = (build(&a).unwrap(), layout.zeros().unwrap());
    a.apply(&share(layout, &exact), &mut b).unwrap();
    let solution = match serial.is_hermitian() {
        true => Cg::new().solve(&a, &mut m, &b),
        false => Gmres::new().solve(&a, &mut m, &b),
    };
    let solution = solution.unwrap_or_else(|failure| panic!("{failure} with\n{m}"));
    assert!(distance(&solution.x.gather().unwrap(), &exact) < 1e-4, "{m}");
    solution.report.iterations
}

fn serial_iterations(a: &Csr<f64>, m: &mut impl Preconditioner<[f64]>) -> usize {
    let mut b = vec![0.0; a.nrows()];
    a.apply(&random(a.nrows(), 1), &mut b).unwrap();
    let solution =
        if a.is_hermitian() { Cg::new().solve(a, m, &b) } else { Gmres::new().solve(a, m, &b) };
    solution.unwrap().report.iterations
}

pub fn counts_stay_near_the_serial_ones(world: &World) -> Outcome {
    for name in [
        "poisson1d:5000",
        "poisson2d:100",
        "poisson2d:200",
        "poisson2d:240",
        "poisson3d:20",
        "poisson3d:40",
        "variable2d:200",
        "variable3d:24",
        "convection2d:150",
    ] {
        let (a, amg, sa) = (model(name), Amg::new(), SmoothedAggregation::new());
        let layout = uneven(world, a.nrows());
        let serial = [amg.build(&a)?, sa.build(&a)?].map(|mut m| serial_iterations(&a, &mut m));
        let ours = [
            iterations(&layout, &a, |a| DistributedMultigrid::classical(&amg, a)),
            iterations(&layout, &a, |a| DistributedMultigrid::aggregation(&sa, a, &[])),
        ];
        // A sweep cannot follow a flow from one rank into the next.
        let tenths = if a.is_hermitian() { 13 } else { 15 };
        assert!(
            (0..2).all(|k| 10 * ours[k] <= tenths * serial[k]),
            "{name}: {ours:?} against {serial:?}"
        );
    }
    Ok(())
}

pub fn every_option_gives_a_hermitian_cycle_that_converges(world: &World) -> Outcome {
    let (real, amg) = (poisson(&[202, 150]), Amg::new());
    let layout = uneven(world, real.nrows());
    // On a perfect checkerboard the strongest serial cycles are direct solvers, which no seam allows.
    // So none is held to fewer iterations than the default takes.
    let usual = serial_iterations(&real, &mut amg.build(&real)?);
    for options in [
        amg.coarsening(Coarsening::Pmis).interpolation(Interpolation::Extended),
        amg.coarsening(Coarsening::RugeStueben).interpolation(Interpolation::Classical),
        amg.aggressive_levels(2),
        amg.cycle(Cycle::W).sweeps(2, 2),
        amg.cycle(Cycle::F),
        amg.max_levels(2),
        amg.max_levels(1),
        amg.single_precision(true),
    ] {
        let build = |a: &DistributedCsr<f64>| DistributedMultigrid::classical(&options, a);
        let serial = serial_iterations(&real, &mut options.build(&real)?).max(usual);
        let ours = iterations(&layout, &real, build);
        assert!(2 * ours <= 3 * serial, "{ours} against {serial} with {options:?}");
        assert_hermitian(&layout, &mut build(&spread(&layout, &real))?)?;
    }
    // Full multigrid is not Hermitian, but has an adjoint.
    let mut m = DistributedMultigrid::classical(&amg.cycle(Cycle::Full), &spread(&layout, &real))?;
    let [u, v] = [1, 2].map(|seed| share(&layout, &random::<f64>(layout.total(), seed)));
    let (mut image, mut other) = (layout.zeros()?, layout.zeros()?);
    m.apply(&u, &mut image).and(m.apply_adjoint(&v, &mut other))?;
    assert!((v.dot(&image) - other.dot(&u)).abs() < 1e-10 * image.norm());

    let turn = |i: usize| Complex::from_polar(1.0, 1e-3 * i as f64);
    let entries = real.triplets().map(|(i, j, value)| (i, j, turn(i) * value * turn(j).conj()));
    let complex = Csr::from_triplets(real.nrows(), real.nrows(), entries)?;
    assert!(iterations(&layout, &complex, |a| DistributedMultigrid::classical(&amg, a)) < 30);
    Ok(())
}

pub fn elimination_is_exact_across_ranks(world: &World) -> Outcome {
    let options = Amg::new().max_levels(2).single_precision(false);
    for shape in [[240, 211], [211, 240]] {
        let a = poisson(&shape);
        let build = |a: &DistributedCsr<f64>| DistributedMultigrid::classical(&options, a);
        assert_eq!(iterations(&uneven(world, a.nrows()), &a, build), 1);
    }
    Ok(())
}

fn assert_hermitian(layout: &Layout, m: &mut DistributedMultigrid<f64>) -> Outcome {
    let [u, v] = [1, 2].map(|seed| share(layout, &random::<f64>(layout.total(), seed)));
    let (mut mu, mut mv) = (layout.zeros()?, layout.zeros()?);
    m.apply(&u, &mut mu).and(m.apply(&v, &mut mv))?;
    let rounding = if m.summary().single_precision { 1e-4 } else { 1e-10 };
    assert!((v.dot(&mu) - mv.dot(&u)).abs() <= rounding * mu.norm(), "{m}");
    Ok(())
}

pub fn rigid_body_modes_serve_elasticity_in_any_division(world: &World) -> Outcome {
    for cells in [&[160, 40][..], &[24, 6, 6]] {
        let ((a, places), d, sa) = (beam(cells, 0.3), cells.len(), SmoothedAggregation::new());
        // This division cuts through nodes.
        let layout = uneven(world, a.nrows());
        let own: Vec<f64> = layout.own().flat_map(|i| &places[i / d * d..][..d]).copied().collect();
        let modes = layout.rigid_body_modes::<f64>(&own, d, d)?;
        let whole = zakros::multigrid::rigid_body_modes::<f64>(&places, d, a.nrows(), d)?;
        for (mode, whole) in modes.iter().zip(&whole) {
            assert_eq!(&mode.gather()?, whole);
        }
        assert_eq!(spread(&layout, &a).block_size()?, d);
        let serial = serial_iterations(&a, &mut sa.build_with(&a, &whole)?);
        let ours = iterations(&layout, &a, |a| DistributedMultigrid::aggregation(&sa, a, &modes));
        assert!(2 * ours <= 3 * serial, "{ours} against {serial}");
        let twice = sa.sweeps(2, 2);
        assert_hermitian(
            &layout,
            &mut DistributedMultigrid::aggregation(&twice, &spread(&layout, &a), &modes)?,
        )?;
    }
    Ok(())
}

pub fn nodes_in_a_part_of_a_matrix_are_no_block_size(world: &World) -> Outcome {
    // The first rank holds a beam, and one more unknown makes the total odd.
    let (beam, _) = beam(&[40, 10], 0.3);
    let n = beam.nrows();
    let a = Csr::from_triplets(n + 1, n + 1, beam.triplets().chain([(n, n, 1.0)]))?;
    let last = world.size() - 1;
    let own = n * usize::from(world.rank() == 0) + usize::from(world.rank() == last);
    assert_eq!(spread(&Layout::from_own_len(world, own), &a).block_size()?, 1);
    Ok(())
}

pub fn small_levels_move_to_fewer_ranks(world: &World) -> Outcome {
    let layout = Layout::even(world, 250 * 250);
    let summary =
        DistributedMultigrid::classical(&Amg::new(), &spread(&layout, &poisson(&[250, 250])))?
            .summary();
    assert!(summary.levels.len() > 4 && summary.operator_complexity() < Some(2.5), "{summary}");
    for level in &summary.levels {
        let ranks: usize = level.note.split(' ').nth(1).unwrap().parse()?;
        let entries = level.entries.unwrap();
        assert!(ranks == world.size() || entries < 32_768 * world.size(), "{summary}");
        assert!(ranks <= (entries / 30_000).max(1), "{summary}");
    }
    Ok(())
}

pub fn edge_cases_are_solved_or_refused_alike(world: &World) -> Outcome {
    let amg = |a: &DistributedCsr<f64>| DistributedMultigrid::classical(&Amg::new(), a);
    let sa = |a: &DistributedCsr<f64>| {
        DistributedMultigrid::aggregation(&SmoothedAggregation::new(), a, &[])
    };
    let swap = Csr::from_rows(&[[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 2.0]])?;
    let diagonal = Csr::from_diagonal(&Vec::from_iter((1..=200).map(f64::from)))?;
    let long = Csr::from_diagonal(&Vec::from_iter((1..=140_000).map(f64::from)))?;
    for a in [long, poisson(&[1]), poisson(&[7]), swap, diagonal] {
        let layout = uneven(world, a.nrows());
        assert_eq!([iterations(&layout, &a, amg), iterations(&layout, &a, sa)], [1, 1]);
    }
    amg(&spread(&uneven(world, 0), &Csr::from_diagonal(&[])?))?;

    // The row is named as the user numbers it, though the set-up renumbers this matrix.
    let (good, layout) = (shuffled(&poisson(&[60, 60])), uneven(world, 3600));
    let holed = Csr::from_triplets(
        3600,
        3600,
        good.triplets().filter(|entry| (entry.0, entry.1) != (3000, 3000)),
    )?;
    for failure in [amg(&spread(&layout, &holed)), sa(&spread(&layout, &holed))] {
        assert!(matches!(failure, Err(Error::ZeroPivot { row: 3000, .. })), "{failure:?}");
    }
    let (flow, b) = (spread(&layout, &convection(60, 1.0)), share(&layout, &random(3600, 1)));
    let refusal = zakros::krylov::Qmr::new().solve(&flow, &mut amg(&flow)?, &b).unwrap_err();
    assert!(matches!(refusal.error, Error::Unsupported(_)), "{refusal}");
    Ok(())
}

pub fn a_poor_order_is_repartitioned(world: &World) -> Outcome {
    let pieces = sparse::from_blocks(&[
        [Some(&poisson(&[50, 50])), None],
        [None, Some(&Csr::from_diagonal(&[1.0; 500])?)],
    ])?;
    for good in [poisson(&[170, 170]), poisson(&[5000]), pieces] {
        let (serial, layout) = (shuffled(&good), uneven(world, good.nrows()));
        let (a, x) = (spread(&layout, &serial), share(&layout, &random::<f64>(good.nrows(), 1)));
        let (repartition, inner) = Repartition::new(&a, 1)?;
        assert_eq!(repartition.has_new_order(), world.size() > 1);
        let (mut direct, mut moved) = (layout.zeros()?, inner.row_layout().zeros()?);
        let (inner_x, before) = (repartition.bring_in(&x)?, world.traffic().message_bytes);
        inner.apply(&inner_x, &mut moved)?;
        let sent = world.traffic().message_bytes - before;
        assert!(sent <= 8 * 1000, "{sent} bytes");
        a.apply(&x, &mut direct)?;
        assert!(distance(&repartition.take_out(&moved)?.gather()?, &direct.gather()?) < 1e-14);
        assert!(
            Repartition::new(&spread(&Layout::even(world, 10_000), &poisson(&[100, 100])), 1)?
                .0
                .is_empty()
        );
        let ours =
            iterations(&layout, &serial, |a| DistributedMultigrid::classical(&Amg::new(), a));
        assert!(2 * ours <= 3 * serial_iterations(&serial, &mut Amg::new().build(&serial)?));
    }
    Ok(())
}

/// The counts that the cost model of docs/distributed.md rests on.
pub fn a_cycle_takes_six_exchanges_on_each_divided_level(world: &World) -> Outcome {
    let layout = Layout::even(world, 256 * 256);
    let (a, b) =
        (spread(&layout, &poisson(&[256, 256])), share(&layout, &random::<f64>(256 * 256, 1)));
    // An eliminated level exchanges only in its two transfers.
    let smoothed = Amg::new().aggressive_levels(0);
    for (amg, is_single, saved) in
        [(smoothed, false, 0), (smoothed, true, 0), (Amg::new(), true, 4)]
    {
        let mut m = DistributedMultigrid::classical(&amg.single_precision(is_single), &a)?;
        let (mut z, before) = (layout.zeros()?, world.traffic());
        m.apply(&b, &mut z)?;
        let (after, levels) = (world.traffic(), m.summary().levels);
        assert_eq!(after.collectives - before.collectives, u64::from(is_single));
        let divided = levels.iter().filter(|level| level.note != "on 1 rank").count() as u64;
        // On two ranks, the last transfer is one message each way, where the others are two.
        let messages = world.max((after.messages - before.messages) as f64) as u64;
        assert!(world.size() != 2 || messages == 6 * divided - 1 - saved, "{messages} for\n{m}");
        let [plain, single] =
            [Cg::new().solve(&a, &mut m, &b)?, SingleReductionCg::new().solve(&a, &mut m, &b)?];
        assert_eq!(plain.report.iterations, single.report.iterations);
    }
    Ok(())
}
