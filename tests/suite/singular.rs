//! Null spaces, empty rows, and matrices that no values could make invertible.

use zakros::choice::{Choice, Matrix, MethodName as M, PreconditionerName as P};
use zakros::krylov::{Bicg, Qmr};
use zakros::multigrid::{Boundary, Equation, Grid};
use zakros::precond::{BandedLu, BlockJacobi, Neumann, Schwarz};
use zakros::prelude::*;
use zakros::singular::{NullSpace, Singular};
use zakros::{Error, Reason, Side, Vector, Warning, dense, sparse};

use crate::{max_error, product, random, stored};

fn laplacian(n: usize, edges: impl Iterator<Item = (usize, usize, f64)>) -> Csr<f64> {
    let entries = edges.flat_map(|(i, j, w)| [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)]);
    Csr::from_triplets(n, n, entries).unwrap()
}

/// A 7 x 7 grid, a path, a pair and two isolated nodes: a null space of dimension 5.
fn pieces() -> Csr<f64> {
    let grid = stored("poisson2d:7");
    let grid = grid
        .triplets()
        .filter(|(i, j, _)| i < j)
        .map(|(i, j, _)| (i + 1, j + 1, 1.0 + (i % 3) as f64 / 7.0));
    laplacian(59, grid.chain((50..55).map(|i| (i, i + 1, 0.3))).chain([(57, 58, 2.0)]))
}

/// The least-squares solution of least norm, by a dense pseudo-inverse.
fn least_norm(a: &Csr<f64>, b: &[f64]) -> Vec<f64> {
    let n = b.len();
    let whole: Vec<f64> = (0..n * n).map(|k| a.get(k / n, k % n)).collect();
    dense::pseudo_inverse(n, &whole, 1e-10).unwrap().chunks(n).map(|row| row.dot(b)).collect()
}

fn removed_share(a: &Csr<f64>, b: &[f64]) -> f64 {
    crate::distance(&product(a, &least_norm(a, b)), b)
}

#[test]
fn every_pair_by_name_honours_a_null_space() {
    let (entries, b) = (pieces(), random(59));
    let (exact, share) = (least_norm(&entries, &b), removed_share(&entries, &b));
    let a = Matrix::from(entries).with_constant_null_space().unwrap();
    for (&method, &m) in M::ALL.iter().flat_map(|method| P::ALL.iter().map(move |m| (method, m))) {
        let mut x = vec![3.0; 59];
        match Choice::auto().method(method).preconditioner(m).solve_in_place(&a, &b, &mut x) {
            Err(Error::Invalid(message)) => assert!(message.contains("choose from"), "{message}"),
            Err(error) => panic!("{method} + {m}: {error}"),
            Ok(report) => {
                let removed = report.null_space.unwrap();
                assert!(removed.dimension == 5 && (removed.share - share).abs() < 1e-12);
                assert!(
                    max_error(&x, &exact) < 1e-5 && report.warnings.is_empty(),
                    "{method} + {m}"
                );
            }
        }
    }
}

/// Every preconditioner of a stored matrix, and with `exact` the direct solvers too.
fn preconditioners<'a, A>(a: &'a A, exact: bool) -> Vec<Box<dyn Preconditioner<[f64]> + 'a>>
where
    A: ToCsr<Vector = [f64]> + zakros::Diagonal,
{
    let mut all: Vec<Box<dyn Preconditioner<[f64]>>> = vec![
        Box::new(Identity),
        Box::new(Jacobi::new().build(a).unwrap()),
        Box::new(Neumann::degree(2).build(a).unwrap()),
        Box::new(Relaxation::ssor(1.2).build(a).unwrap()),
        Box::new(BlockJacobi::size(8).build(a).unwrap()),
        Box::new(Ilu::level(1).build(a).unwrap()),
        Box::new(Ilut::new().build(a).unwrap()),
        Box::new(IncompleteCholesky::level(0).build(a).unwrap()),
        Box::new(Schwarz::additive().build(a).unwrap()),
        Box::new(Amg::new().coarse_size(8).build(a).unwrap()),
        Box::new(SmoothedAggregation::new().coarse_size(8).build(a).unwrap()),
    ];
    if exact {
        all.push(Box::new(SparseLu::new(a).unwrap()));
        all.push(Box::new(SparseCholesky::new(a).unwrap()));
        all.push(Box::new(BandedLu::new(a).unwrap()));
    }
    all
}

#[test]
fn every_typed_preconditioner_honours_a_null_space() {
    let (entries, b) = (pieces(), random(59));
    let exact = least_norm(&entries, &b);
    let a = Singular::new(&entries, NullSpace::constants(&entries).unwrap()).unwrap();
    for (k, mut m) in preconditioners(&a, true).into_iter().enumerate() {
        for outcome in [
            Gmres::new().solve(&a, &mut m, &b),
            Bicg::new().side(Side::Left).solve(&a, &mut m, &b),
            Cg::new().solve(&a, &mut m, &b),
        ] {
            assert!(max_error(&outcome.unwrap().x, &exact) < 1e-5, "{k}");
        }
    }
    let split = Qmr::new().side(Side::Split).solve(&a, &mut Ilu::level(0).build(&a).unwrap(), &b);
    assert!(max_error(&split.unwrap().x, &exact) < 1e-5);
    assert!(max_error(&zakros::solve(&a, &b).unwrap().x, &exact) < 1e-6);
}

#[test]
fn auto_finds_the_constants_and_names_an_imbalance() {
    let grid = stored("poisson2d:9");
    let symmetric =
        laplacian(81, grid.triplets().filter(|(i, j, _)| i < j).map(|(i, j, w)| (i, j, -w / 3.0)));
    let weights: Vec<f64> = random(81).iter().map(|w| w + 1.5).collect();
    let by_rows = sparse::scale(&symmetric, &weights, &[1.0; 81]).unwrap();
    for a in [by_rows.transpose().unwrap(), by_rows, symmetric] {
        let mut b = product(&a, &random(81));
        let balanced = zakros::solve(&a, &b).unwrap();
        assert!(
            max_error(&balanced.x, &least_norm(&a, &b)) < 1e-6
                && balanced.report.warnings.is_empty()
        );

        b[0] += 1e-5 * b.norm();
        let failure = zakros::solve(&a, &b).unwrap_err();
        let report = failure.report().unwrap();
        assert!(
            matches!(report.reason, Reason::Imbalance(part) if (part.share / removed_share(&a, &b) - 1.0).abs() < 1e-4)
        );
        assert!((report.relative_residual / removed_share(&a, &b) - 1.0).abs() < 1e-4);
        assert!(max_error(failure.x.as_ref().unwrap(), &least_norm(&a, &b)) < 1e-6);
        assert!(
            Choice::auto().solve(&Matrix::from(a).with_constant_null_space().unwrap(), &b).is_ok()
        );
    }
}

#[test]
fn a_neumann_stencil_keeps_its_geometric_multigrid() {
    let grid = Grid::unit(&[30, 30]).unwrap();
    let equation = Equation::<f64>::new().boundaries(Boundary::Neumann);
    let a: Matrix<f64> = equation.build(&grid).unwrap().operator().clone().into();
    let (b, mut auto) = (random(a.nrows()), Choice::auto());
    assert!(matches!(
        auto.solve(&a, &b).unwrap_err().report().unwrap().reason,
        Reason::Imbalance(_)
    ));
    let solution = auto.solve(&a.with_constant_null_space().unwrap(), &b).unwrap();
    assert!(solution.report.iterations < 15 && auto.kept().unwrap().preconditioner == P::Gmg);
    assert!(solution.x.iter().sum::<f64>().abs() < 1e-10 * solution.x.norm());
}

#[test]
fn a_null_space_may_be_any_vectors() {
    // A free beam: the square of second differences, which straight lines do not bend.
    let bends = (0..18).flat_map(|i| [(i, i, 1.0), (i, i + 1, -2.0), (i, i + 2, 1.0)]);
    let d = Csr::from_triplets(18, 20, bends).unwrap();
    let beam = sparse::product(&d.transpose().unwrap(), &d).unwrap();
    let weights: Vec<f64> = random(20).iter().map(|w| w + 1.5).collect();
    let lines = [vec![1.0; 20], (0..20).map(f64::from).collect()];
    for a in [sparse::scale(&beam, &weights, &[1.0; 20]).unwrap(), beam.clone()] {
        let given = Matrix::from(a.clone()).with_null_space(NullSpace::spanned_by(&lines).unwrap());
        let x = Choice::auto().solve(&given.unwrap(), &random(20)).unwrap().x;
        assert!(max_error(&x, &least_norm(&a, &random(20))) < 1e-6);
    }
    let refusal = |vectors: &[Vec<f64>]| {
        NullSpace::spanned_by(vectors)
            .and_then(|null| Singular::new(&beam, null))
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(&[random(20)]).contains("does not map"));
    assert!(refusal(&[vec![1.0; 20], vec![2.0; 20]]).contains("vector 2"));
    assert!(refusal(&[vec![1.0; 19]]).contains("size 19"));
    assert!(refusal(&[vec![f64::NAN; 20]]).contains("NaN"));
    assert!(NullSpace::constants(&stored("poisson2d:5")).is_err());
}

#[test]
fn cg_does_not_call_a_semidefinite_matrix_indefinite() {
    let a = pieces();
    let in_range = product(&a, &random(59));
    let mut constant = vec![0.0; 59];
    constant[1..50].fill(0.1);
    for (b, rtol) in [(random(59), 1e-8), (constant, 1e-8), (in_range, 1e-30)] {
        let b: Vec<f64> =
            b.iter().zip(0..).map(|(&b, i)| if a.row(i).0.is_empty() { 0.0 } else { b }).collect();
        let ms: [&mut dyn Preconditioner<[f64]>; 3] = [
            &mut Identity,
            &mut Jacobi::new().build(&a).unwrap(),
            &mut Amg::new().coarse_size(8).build(&a).unwrap(),
        ];
        for m in ms {
            let failure = Cg::new().rtol(rtol).solve(&a, m, &b).unwrap_err();
            assert_ne!(failure.report().unwrap().reason, Reason::IndefiniteMatrix);
        }
    }
}

/// A definite grid in which every seventh cell is masked, by stored zeros or by none.
fn masked(sign: f64) -> Csr<f64> {
    let grid = stored("poisson2d:12");
    let entries = grid.triplets().filter_map(|(i, j, value)| match (i % 7, j % 7) {
        (0, _) | (_, 0) => (i % 2 == 0).then_some((i, j, 0.0)),
        _ => Some((i, j, sign * value)),
    });
    Csr::from_triplets(144, 144, entries).unwrap()
}

#[test]
fn empty_rows_trouble_no_preconditioner() {
    for a in [masked(1.0), masked(-1e-20)] {
        let exact: Vec<f64> =
            random(144).iter().zip(0..).map(|(&x, i)| if i % 7 == 0 { 0.0 } else { x }).collect();
        let mut b = product(&a, &exact);
        for (k, mut m) in preconditioners(&a, false).into_iter().enumerate() {
            let x = Gmres::new().solve(&a, &mut m, &b).unwrap().x;
            assert!(max_error(&x, &exact) < 1e-6, "{k}");
        }
        let x = zakros::solve(&a, &b).unwrap().x;
        assert!(max_error(&x, &exact) < 1e-6 && x.iter().step_by(7).all(|&x| x == 0.0));

        b[14] = b[1];
        let typed = Cg::new().solve(&a, &mut Jacobi::new().build(&a).unwrap(), &b).unwrap_err();
        for failure in [typed, zakros::solve(&a, &b).unwrap_err()] {
            assert_eq!(failure.report().unwrap().reason, Reason::EmptyRow(14));
            assert!(failure.to_string().contains("row 15 "), "{failure}");
        }
    }
}

#[test]
fn a_structurally_singular_matrix_is_named() {
    // The first three rows have entries in two columns only.
    let rows =
        [[1.0, 2.0, 0.0, 0.0], [3.0, 1.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [1.0, 0.0, 2.0, 5.0]];
    let a = Csr::from_rows(&rows).unwrap();
    for (method, m) in
        [(M::Auto, P::Auto), (M::Gmres, P::Ilu), (M::Direct, P::Auto), (M::Gmres, P::None)]
    {
        let failure =
            Choice::auto().method(method).preconditioner(m).solve(&a.clone().into(), &random(4));
        assert!(
            failure.unwrap_err().to_string().contains("structurally singular"),
            "{method} + {m}"
        );
    }
    let report = zakros::solve(&a, &product(&a, &random(4))).unwrap().report;
    assert!(matches!(report.warnings[..], [Warning::StructurallySingular { .. }]));
}

#[test]
fn a_penalty_elsewhere_hides_no_imbalance_and_excuses_no_null_vector() {
    let path = laplacian(10, (0..9).map(|i| (i, i + 1, 1.0)));
    let held = Csr::from_triplets(10, 10, path.triplets().chain([(0, 0, 1e30)])).unwrap();
    let a = sparse::from_blocks(&[[Some(&held), None], [None, Some(&path)]]).unwrap();
    let mut b = vec![1.0; 20];
    b[0] = 3e32;
    assert!(matches!(
        zakros::solve(&a, &b).unwrap_err().report().unwrap().reason,
        Reason::Imbalance(_)
    ));
    b[15..].fill(-1.0);
    assert!(zakros::solve(&a, &b).is_ok());

    let free: Vec<f64> = (0..10).map(|i| f64::from(i > 0)).collect();
    assert!(Singular::new(&held, NullSpace::spanned_by(&[free]).unwrap()).is_err());
}
