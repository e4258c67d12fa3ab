use zakros::choice::{MethodName, PreconditionerName};
use zakros::kernels::random::unit;
use zakros::prelude::*;
use zakros::{Reason, Warning};
use zakros_distributed::DistributedChoice;

use super::problems::{beam, changed, convection, poisson, shuffled, stencil};
use super::*;

/// The outcome for a known solution, and the largest error as a share of the `sizes` of the unknowns.
fn solve(
    world: &World,
    choice: &DistributedChoice<'_, f64>,
    serial: &Csr<f64>,
    sizes: impl Fn(usize) -> f64,
) -> (zakros_distributed::Outcome, f64) {
    let (n, layout) = (serial.nrows(), uneven(world, serial.nrows()));
    let exact: Vec<f64> = (0..n).map(|i| sizes(i) * (1.0 + unit(1, i as u64))).collect();
    let (a, mut b, mut x) =
        (spread(&layout, serial), layout.zeros().unwrap(), layout.zeros().unwrap());
    a.apply(&share(&layout, &exact), &mut b).unwrap();
    let outcome = choice.solve_in_place(&a, &b, &mut x);
    let errors =
        x.gather().unwrap().into_iter().enumerate().map(|(i, x)| (x - exact[i]).abs() / sizes(i));
    (outcome, errors.fold(0.0, f64::max))
}

pub fn auto_chooses_as_the_serial_one_does(world: &World) -> Outcome {
    let dominant =
        changed(&poisson(&[80, 80]), |i, j, value| if i == j { 3.0 * value } else { value });
    for (a, method, preconditioner) in [
        (poisson(&[80, 80]), MethodName::Cg, "amg"),
        (shuffled(&convection(80, 1.0)), MethodName::Gmres, "amg"),
        (beam(&[100, 25], 0.3).0, MethodName::Cg, "sa-amg"),
        (dominant, MethodName::Cg, "jacobi"),
        (Csr::from_rows(&[[0.0, 1.0], [1.0, 0.0]])?, MethodName::Direct, "none"),
    ] {
        let (outcome, error) = solve(world, &DistributedChoice::auto(), &a, |_| 1.0);
        assert_eq!(
            (outcome.method, outcome.preconditioner),
            (method, preconditioner),
            "{outcome:?}"
        );
        let estimate = outcome.result?.estimated_error.unwrap();
        assert!(
            estimate <= 1e-6 && error <= 1e-6 && error <= 20.0 * estimate,
            "{error} and {estimate}"
        );
    }
    Ok(())
}

pub fn auto_is_right_in_any_units(world: &World) -> Outcome {
    let (plain, auto) = (poisson(&[80, 80]), DistributedChoice::auto());
    let penalty = changed(&plain, |i, j, value| if i == j && i < 80 { 1e30 } else { value });
    let rows = changed(&plain, |i, _, value| value * 1e12f64.powf(unit(2, i as u64)));
    let size = |i: usize| if i < 3000 { 1.0 } else { 1e-9 };
    let columns = changed(&plain, |_, j, value| value / size(j));
    let both = changed(&plain, |i, j, value| value / size(i) / size(j));
    let one = |_| 1.0;
    let cases: [(_, &dyn Fn(usize) -> f64); 4] =
        [(&penalty, &one), (&rows, &one), (&columns, &size), (&both, &size)];
    for (case, (a, sizes)) in cases.into_iter().enumerate() {
        let (outcome, error) = solve(world, &auto, a, sizes);
        assert_eq!(outcome.preconditioner, "amg", "{case}: {outcome:?}");
        assert!(outcome.result?.warnings.is_empty() && error <= 2e-6, "{case}: {error}");
    }
    // The unit changes inside a rank's rows, or just where they end.
    let (cube, layout) = (poisson(&[24, 24, 24]), uneven(world, 24 * 24 * 24));
    let usual = solve(world, &auto_with_multigrid(), &cube, one).0.result?;
    for edge in [6000, world.max(layout.own().start as f64) as usize] {
        let a = changed(&cube, |i, _, value| if i < edge { 1e12 * value } else { value });
        let (outcome, error) = solve(world, &auto_with_multigrid(), &a, one);
        let count = outcome.result?.iterations;
        assert!(count <= 2 * usual.iterations && error <= 2e-6, "{edge}: {count}, {error}");
    }
    // A named method passes the plain test with a wrong answer, and says so.
    let named = auto.method(MethodName::Cg).preconditioner(PreconditionerName::Jacobi);
    let (outcome, error) = solve(world, &named, &penalty, one);
    assert!(error > 0.1 && matches!(outcome.result?.warnings[..], [Warning::BadlyScaled { .. }]));
    assert!(solve(world, &named, &plain, one).0.result?.warnings.is_empty());
    Ok(())
}

pub fn auto_finds_a_null_space_and_an_imbalance(world: &World) -> Outcome {
    for side in [20, 80] {
        let (n, layout) = (side * side, uneven(world, side * side));
        let a = spread(&layout, &shuffled(&stencil(&[side, side], false, |_, _| 1.0)));
        let (mut exact, mut b, mut x) = (random::<f64>(n, 1), layout.zeros()?, layout.zeros()?);
        let mean = exact.iter().sum::<f64>() / n as f64;
        exact.iter_mut().for_each(|entry| *entry -= mean);
        a.apply(&share(&layout, &exact), &mut b)?;
        for a in [a.clone(), a.with_constant_null_space()?] {
            x.set_all(3.0);
            let report = DistributedChoice::auto().solve_in_place(&a, &b, &mut x).result?;
            assert!(report.null_space.is_some() && distance(&x.gather()?, &exact) < 1e-6);
        }
        b.own_mut().iter_mut().for_each(|entry| *entry += 0.01);
        let failure = DistributedChoice::auto().solve_in_place(&a, &b, &mut x).result.unwrap_err();
        assert!(matches!(failure.report().unwrap().reason, Reason::Imbalance(_)), "{failure}");
    }
    Ok(())
}

/// Naming the preconditioner keeps these systems from being solved on one rank.
fn auto_with_multigrid() -> DistributedChoice<'static, f64> {
    DistributedChoice::auto().preconditioner(PreconditionerName::Amg)
}

pub fn auto_finds_both_null_spaces_of_a_nonsymmetric_matrix(world: &World) -> Outcome {
    let (neumann, layout) = (stencil(&[40, 40], false, |_, _| 1.0), uneven(world, 1600));
    let weight = |i: usize| 1.0 + unit(3, i as u64);
    for scales_rows in [true, false] {
        let a = changed(&neumann, |i, j, value| value * weight(if scales_rows { i } else { j }));
        let null =
            Vec::from_iter((0..1600).map(|j| if scales_rows { 1.0 } else { 1.0 / weight(j) }));
        let mut exact = random::<f64>(1600, 1);
        let part = null.dot(&exact) / null.dot(&null);
        exact.axpy(-part, &null);
        let (a, mut b, mut x) = (spread(&layout, &a), layout.zeros()?, layout.zeros()?);
        a.apply(&share(&layout, &exact), &mut b)?;
        let report = auto_with_multigrid().solve_in_place(&a, &b, &mut x).result?;
        assert!(report.null_space.is_some() && distance(&x.gather()?, &exact) < 1e-6, "{report}");
    }
    Ok(())
}

pub fn an_imbalance_in_a_piece_with_small_units_is_a_failure(world: &World) -> Outcome {
    let held = changed(&poisson(&[30, 30]), |_, _, value| 1e10 * value);
    let free = stencil(&[30, 30], false, |_, _| 1.0);
    let both = zakros::sparse::from_blocks(&[[Some(&held), None], [None, Some(&free)]])?;
    let layout = uneven(world, 1800);
    let (a, mut b, mut x) = (spread(&layout, &both), layout.zeros()?, layout.zeros()?);
    a.apply(&share(&layout, &random(1800, 1)), &mut b)?;
    auto_with_multigrid().solve_in_place(&a, &b, &mut x).result?;
    b.axpy(1.0, &layout.vector_from_fn(|i| f64::from(i >= 900))?);
    let failure = auto_with_multigrid().solve_in_place(&a, &b, &mut x).result.unwrap_err();
    assert!(matches!(failure.report().unwrap().reason, Reason::Imbalance(_)), "{failure}");
    Ok(())
}
