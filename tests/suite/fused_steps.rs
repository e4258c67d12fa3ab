//! CG's steps inside a preconditioner, against the same steps by the plain kernels.

use std::ops::ControlFlow;

use zakros::gallery::Model;
use zakros::prelude::*;
use zakros::{Error, Reason, Report, Vector};

use crate::{max_error, random, stored};

/// Passes on nothing but `apply`, so it declines every step.
struct Unfused<'a>(&'a mut dyn Preconditioner<[f64]>);

impl Preconditioner<[f64]> for Unfused<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
        self.0.apply(r, z)
    }
}

/// The last iterate, the report, and the residuals that a monitor saw.
type Run = (Vec<f64>, Report, Vec<f64>);

/// A fused run and a plain one, to a tolerance near rounding or until iteration `last`.
fn both(
    a: &dyn Operator<Vector = [f64]>,
    m: &mut dyn Preconditioner<[f64]>,
    last: usize,
) -> [Run; 2] {
    let b = random(a.nrows());
    let run = |m: &mut dyn Preconditioner<[f64]>| {
        let (mut x, mut seen) = (vec![0.0; b.len()], Vec::new());
        let mut cg = Cg::new().rtol(1e-13).reusable().monitor(|progress| {
            seen.push(progress.relative_residual);
            if progress.iteration < last {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        let result = cg.solve_in_place(a, m, &b, &mut x);
        drop(cg);
        (x, result.unwrap_or_else(|error| error.report().unwrap().clone()), seen)
    };
    [run(m), run(&mut Unfused(m))]
}

#[test]
fn a_diagonal_or_no_preconditioner_gives_the_same_bits() {
    for (model, last) in [("variable2d:21", 10_000), ("variable3d:43", 7)] {
        let a = stored(model);
        for [fused, plain] in
            [both(&a, &mut Identity, last), both(&a, &mut Jacobi::new().build(&a).unwrap(), last)]
        {
            assert_eq!(fused.1.reason.is_success(), last > 7, "{}", fused.1);
            assert!(fused == plain && fused.0.norm() > 0.0, "{model}");
        }
    }
}

#[test]
fn a_breakdown_keeps_its_reason_and_its_iterate() {
    let a = stored("poisson2d:9");
    let signs = Vec::from_iter((0..81).map(|i| if i % 9 == 4 { -1.0 } else { 1.0 }));
    let mut m = Jacobi::new().build(&Csr::from_diagonal(&signs).unwrap()).unwrap();
    let [fused, plain] = both(&a, &mut m, 100);
    assert_eq!(fused.1.reason, Reason::IndefinitePreconditioner);
    assert!(fused == plain && fused.1.iterations > 0);
}

#[test]
fn a_geometric_cycle_takes_the_same_path() {
    for (model, last) in [("poisson2d:301", 2), ("variable2d:30", 100), ("variable3d:41", 100)] {
        let a = model.parse::<Model>().unwrap().build::<f64>().unwrap();
        let mut m = Geometric::new().build(a.stencil().unwrap()).unwrap();
        let [fused, plain] = both(&a, &mut m, last);
        assert_eq!((&fused.1.reason, fused.2.len()), (&plain.1.reason, plain.2.len()), "{model}");
        assert!(max_error(&fused.0, &plain.0) < if last == 2 { 1e-5 } else { 1e-11 }, "{model}");
    }
}
