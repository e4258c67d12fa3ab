//! `schur` by name, on flows over a staggered grid.

use zakros::choice::{Choice, MethodName as M, PreconditionerName as P};
use zakros::{Csr, sparse};

use crate::{max_error, product, random, stored};

/// Two velocities and a pressure in each of `side` by `side` cells, in Stokes or in Darcy flow.
fn flow(side: usize, is_viscous: bool) -> Csr<f64> {
    let n = side * side;
    let resistance = match is_viscous {
        true => stored(&format!("poisson2d:{side}")),
        false => {
            Csr::from_diagonal(&random(n).iter().map(|r| 2.0 + r).collect::<Vec<_>>()).unwrap()
        }
    };
    let difference = |step: usize| {
        let behind = (0..n)
            .filter(|i| !(i / step).is_multiple_of(side))
            .map(|i| (i, i - step, -(side as f64)));
        Csr::from_triplets(n, n, (0..n).map(|i| (i, i, side as f64)).chain(behind)).unwrap()
    };
    let [x, y] = [1, side].map(difference);
    let [xt, yt] = [&x, &y].map(|d| d.transpose().unwrap());
    let a = Some(&resistance);
    sparse::from_blocks(&[[a, None, Some(&xt)], [None, a, Some(&yt)], [Some(&x), Some(&y), None]])
        .unwrap()
}

#[test]
fn the_count_hardly_grows_with_the_mesh() {
    for (is_viscous, method) in
        [(true, M::Gmres), (false, M::Gmres), (true, M::Minres), (false, M::Minres)]
    {
        let [coarse, fine] = [16, 64].map(|side| {
            let (a, exact) = (flow(side, is_viscous), random(3 * side * side));
            let (b, choice) = (product(&a, &exact), Choice::auto().method(method));
            let solution =
                choice.preconditioner(P::Schur).rtol(1e-12).solve(&a.into(), &b).unwrap();
            assert!(max_error(&solution.x, &exact) < 1e-5);
            solution.report.iterations
        });
        assert!(2 * fine <= 3 * coarse, "{method}, {is_viscous}: {fine} after {coarse}");
    }
}

#[test]
fn auto_recognises_a_saddle_point() {
    let (a, mut choice) = (flow(50, true), Choice::auto().method(M::Gmres));
    choice.solve(&a.into(), &random(7500)).unwrap();
    assert_eq!(choice.kept().unwrap().preconditioner, P::Schur);
}
