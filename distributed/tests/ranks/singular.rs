use zakros::prelude::*;
use zakros::singular::{NullSpace, Singular};
use zakros::{Error, Reason};
use zakros_distributed::{CoarseSpace, PerRank, Schwarz};

use super::*;

type Boxed = Box<dyn Preconditioner<DistributedVector<f64>>>;

fn preconditioners(a: &DistributedCsr<f64>) -> Result<Vec<Boxed>, Error> {
    let ic = |a: &Csr<f64>| IncompleteCholesky::level(0).build(a);
    Ok(vec![
        Box::new(Jacobi::new().build(a)?),
        Box::new(PerRank::block_jacobi(a, SparseCholesky::new)?),
        Box::new(Schwarz::additive().build(a, SparseCholesky::new)?),
        Box::new(CoarseSpace::new(a, PerRank::block_jacobi(a, ic)?)?),
    ])
}

/// The Laplacian of a graph with these edges.
fn laplacian(n: usize, edges: impl Iterator<Item = (usize, usize)>) -> Csr<f64> {
    let entries = edges.flat_map(|(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    Csr::from_triplets(n, n, entries).unwrap()
}

pub fn every_preconditioner_honours_a_null_space(world: &World) -> Outcome {
    // Two chains that cross all ranks, a pair within one rank, and a node with no entries.
    let serial = laplacian(63, (0..58).map(|i| (i, i + 2)).chain([(60, 61)]));
    let (null_space, b) = (NullSpace::constants(&serial)?, random(63, 1));
    let whole = Singular::new(&serial, null_space.clone())?;
    let expected = Cg::new().solve(&whole, &mut SparseCholesky::new(&whole)?, &b)?;

    let layout = uneven(world, 63);
    let (a, basis) = (spread(&layout, &serial), null_space.basis());
    let mixed = |k: usize| layout.vector_from_fn(|i| basis.get(k, i) + 3.0 * basis.get(0, i));
    let given = (0..4).map(mixed).collect::<Result<Vec<_>, _>>()?;
    for a in [a.with_constant_null_space()?, a.with_null_space(&given, &given)?] {
        for mut m in preconditioners(&a)? {
            let found = Cg::new().rtol(1e-11).solve(&a, &mut m, &share(&layout, &b))?;
            assert!(distance(&found.x.gather()?, &expected.x) < 1e-8);
            let [found, expected] =
                [&found.report, &expected.report].map(|report| report.null_space.unwrap());
            assert!(found.dimension == 4 && (found.share - expected.share).abs() < 1e-12);
        }
    }
    let wrong = [share(&layout, &b)];
    assert!(matches!(a.with_null_space(&wrong, &wrong), Err(Error::Invalid(_))));
    assert!(spread(&uneven(world, 16), &model("poisson2d:4")).with_constant_null_space().is_err());
    Ok(())
}

pub fn a_rank_of_empty_rows_troubles_no_preconditioner(world: &World) -> Outcome {
    let (inner, layout) = (model("poisson2d:4"), uneven(world, 64));
    let serial = Csr::from_triplets(64, 64, inner.triplets().map(|(i, j, v)| (48 + i, 48 + j, v)))?;
    let (a, mut b, mut exact) = (spread(&layout, &serial), vec![0.0; 64], random(64, 1));
    exact[..48].fill(0.0);
    serial.apply(&exact, &mut b)?;
    for mut m in preconditioners(&a)? {
        let found = Cg::new().solve(&a, &mut m, &share(&layout, &b))?;
        assert!(distance(&found.x.gather()?, &exact) < 1e-7);
    }
    b[40] = 1.0;
    let failure = Cg::new().solve(&a, &mut Identity, &share(&layout, &b)).unwrap_err();
    assert_eq!(failure.error.report().unwrap().reason, Reason::EmptyRow(40));
    Ok(())
}
