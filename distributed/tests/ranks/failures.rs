use std::ops::ControlFlow;

use zakros::collocation::{Condition, Derivative, Equation, Face, Mesh, Problem};
use zakros::prelude::*;
use zakros::{Error, Reason};
use zakros_distributed::collocation::Slabs;
use zakros_distributed::{PerRank, Schwarz};

use super::*;

pub fn a_set_up_fails_alike_on_all_ranks(world: &World) -> Outcome {
    let with = |entry: f64| {
        // The links keep row 17 from being empty, which would be no fault.
        let diagonal = (0..20).map(|i| (i, i, if i == 17 { entry } else { 1.0 }));
        let entries = diagonal.chain([(17, 18, 0.5), (18, 17, 0.5)]);
        spread(&uneven(world, 20), &Csr::from_triplets(20, 20, entries).unwrap())
    };
    let (a, ilu) = (with(0.0), |a: &Csr<f64>| Ilu::level(0).build(a));
    for error in [
        Jacobi::new().build(&a).err(),
        PerRank::block_jacobi(&a, ilu).err(),
        Schwarz::additive().build(&a, ilu).err(),
    ] {
        assert!(matches!(error, Some(Error::ZeroPivot { row: 17, .. })), "{error:?}");
    }
    assert_eq!(
        with(f64::NAN).check_finite(),
        Err(Error::NonFinite { what: "the matrix", row: Some(17) })
    );

    let is_last = world.rank() + 1 == world.size();
    let outcome =
        a.row_layout().vector(vec![0.0; a.row_layout().own().len() + usize::from(is_last)]);
    assert!(matches!(outcome, Err(Error::SizeMismatch { .. })));
    let elsewhere = Layout::even(world, 20).vector_from_fn(|_| 1.0)?;
    assert_eq!(Cg::new().solve(&with(1.0), &mut Identity, &elsewhere).is_ok(), world.size() == 1);
    Ok(())
}

/// The identity, until it has been applied this many times.
struct Breaks(usize);

impl Preconditioner<[f64]> for Breaks {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
        self.0 = self.0.checked_sub(1).ok_or(Error::Backend("it broke".into()))?;
        Identity.apply(r, z)
    }
}

pub fn an_application_fails_alike_on_all_ranks(world: &World) -> Outcome {
    use zakros::choice::{MethodName::*, Settings};
    let layout = uneven(world, 400);
    let (a, b) = (spread(&layout, &model("poisson2d:20")), share(&layout, &random(400, 1)));
    for (name, after) in [Cg, Gmres, Bicgstab, BicgstabL, Idrs, Richardson]
        .into_iter()
        .flat_map(|name| [0, 3, 4].map(|after| (name, after)))
    {
        let breaks =
            || Ok(Breaks(if world.rank() + 1 == world.size() { after } else { usize::MAX }));
        let preconditioners: [&mut dyn Preconditioner<_>; 2] = [
            &mut PerRank::new(&layout, breaks())?,
            &mut Schwarz::restricted().overlap(0).build(&a, |_| breaks())?,
        ];
        for m in preconditioners {
            let failure = name.method(Settings::default()).solve(&a, m, &b).unwrap_err();
            assert_eq!(
                failure.report().unwrap().reason,
                Reason::Failed(Error::Backend("it broke".into())),
                "{name}"
            );
            assert!(failure.x.unwrap().norm().is_finite());
        }
    }
    // The failure is not held against the next solve.
    zakros::krylov::Cg::new().solve(&a, &mut Identity, &b)?;
    Ok(())
}

pub fn a_monitor_on_one_rank_stops_all(world: &World) -> Outcome {
    let layout = uneven(world, 400);
    let (a, b, last) = (
        spread(&layout, &model("poisson2d:20")),
        share(&layout, &random(400, 1)),
        3 + world.rank(),
    );
    let mut solver = Cg::new().monitor(|progress| {
        if progress.iteration == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let failure = solver.solve(&a, &mut Identity, &b).unwrap_err();
    assert_eq!(
        failure.report().map(|report| (&report.reason, report.iterations)),
        Some((&Reason::Interrupted, 3))
    );
    Ok(())
}

pub fn a_monitor_or_a_time_limit_may_be_set_on_one_rank_alone(world: &World) -> Outcome {
    let layout = uneven(world, 400);
    let (a, b) = (spread(&layout, &model("poisson2d:20")), share(&layout, &random(400, 1)));
    let plain = Cg::new().solve(&a, &mut Identity, &b)?.report;
    for stop in [usize::MAX, 3] {
        let (mut solver, mut calls) = (Cg::new().reusable(), 0);
        if world.rank() == 0 {
            solver = solver.monitor(|progress| {
                calls += 1;
                if progress.iteration == stop {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
        }
        let outcome = solver.solve(&a, &mut Identity, &b);
        drop(solver);
        let report = outcome
            .map_or_else(|failure| failure.report().unwrap().clone(), |solution| solution.report);
        assert_eq!(report.iterations, plain.iterations.min(stop));
        assert_eq!(report.reason == Reason::Interrupted, stop == 3);
        assert_eq!(calls, if world.rank() == 0 { report.iterations + 1 } else { 0 });
    }
    let mut options = zakros::solver::Options::default();
    options.time_limit = (world.rank() + 1 == world.size()).then_some(std::time::Duration::ZERO);
    let failure = Cg::new().options(options).solve(&a, &mut Identity, &b).unwrap_err();
    assert_eq!(failure.report().unwrap().reason, Reason::TimeLimit);
    Ok(())
}

pub fn bad_problems_are_refused_alike(world: &World) -> Outcome {
    let with = |equation: Equation| {
        Problem::new(Mesh::uniform(&[[0.0, 1.0]; 2], &[16, 4]).unwrap(), equation)
    };
    let plain = with(Equation::laplacian(2));
    for (problem, cause) in [
        (plain.clone().source(|x: f64| (0.95 - x).sqrt()), "NaN"),
        (with(Equation::laplacian(2).term(Derivative::XX, |x: f64| 0.95 - x)), "not elliptic"),
        (plain.clone().boundary_all(Condition::neumann(0.0)), "pure Neumann"),
        (
            plain.boundary(Face::Y_MIN, Condition::robin(1.0, |x: f64| f64::from(x > 0.9), 0.0)),
            "along a face",
        ),
        (
            with(Equation::laplacian(2).term(Derivative::XY, |x: f64| 0.5 * f64::from(x > 0.9))),
            "transform",
        ),
    ] {
        let outcome = Slabs::<f64>::new(world, &problem)
            .and_then(|a| a.right_side().and(a.transform().map(drop)));
        assert!(
            outcome.as_ref().is_err_and(|error| error.to_string().contains(cause)),
            "{outcome:?}"
        );
    }
    Ok(())
}
