//! Each kernel against the same step done with sparse matrices.

mod shared_edges;

use proptest::prelude::*;
use zakros_linalg_core::{Csr, Operator, Preconditioner, SparseLu, Vector};

use super::*;
use crate::geometric::Restriction;
use crate::geometric::coarsen::coarsen;
use crate::geometric::interpolation::Interpolation;
use crate::stencil::{Coefficients, Field, Index, index_of};
use crate::support::{
    config, gap, mirrored_stencil, random_stencil, random_vector, shapes, times, uneven_grid,
};
use crate::{Boundary, Equation, Face, Stencil};

/// The number of kinds that [`Case::of_kind`] knows.
const KINDS: usize = 7;

fn pack(layout: Layout, x: &[f64]) -> Vec<f64> {
    let mut packed = vec![0.0; layout.len()];
    (0..x.len()).for_each(|n| packed[layout.place(index_of(layout.extent, n))] = x[n]);
    packed
}

/// A level and its equivalent sparse matrices. The bit mask `coarsened` says which axes are halved.
struct Case {
    coefficients: Coefficients<f64>,
    a: Packed<f64>,
    maps: [Interpolation; 3],
    transfer: GridTransfer<f64>,
    matrix: Csr<f64>,
    p: Csr<f64>,
}

impl Case {
    fn new(stencil: &Stencil<f64>, coarsened: usize) -> Self {
        let coefficients = stencil.coefficients().clone();
        let extent = coefficients.extent();
        let maps = [0, 1, 2].map(|axis| match extent[axis] > 1 && coarsened >> axis & 1 == 1 {
            true => Interpolation::along(&coefficients, axis),
            false => Interpolation::identity(extent[axis]),
        });
        let transfer = GridTransfer::new(
            &maps,
            &extent.map(|n| vec![1.0; n]),
            Restriction::FullWeighting,
            1.0,
        );
        let weight = |axis: usize, fine: usize, coarse: usize| {
            let [below, above] = maps[axis].weights[coarse];
            let side = (fine + 1).wrapping_sub(maps[axis].fine_point(coarse));
            [below, 1.0, above].get(side).copied().unwrap_or(0.0)
        };
        let (rows, cols) = (coefficients.size(), transfer.coarse.extent.iter().product());
        let entries = (0..rows * cols).map(|n| (n / cols, n % cols)).map(|(i, j)| {
            let (fine, coarse) = (index_of(extent, i), index_of(transfer.coarse.extent, j));
            (i, j, (0..3).map(|axis| weight(axis, fine[axis], coarse[axis])).product())
        });
        let p = Csr::from_triplets(rows, cols, entries.filter(|entry| entry.2 != 0.0)).unwrap();
        let (a, matrix) =
            (Packed::new(coefficients.clone(), false).unwrap(), coefficients.to_csr().unwrap());
        Self { coefficients, a, maps, transfer, matrix, p }
    }

    /// Kind 0 has uniform coefficients, 1 products, 2 a stored star, 3 a stored box, and 4 a star
    /// whose links all share their edges. Kinds 5 and 6 are a star and a box in which only some do.
    fn of_kind(kind: usize, shape: &[usize], coarsened: usize) -> Self {
        let closed = Equation::new().boundary(Face::Low(shape.len() - 1), Boundary::Neumann);
        let stencil = match kind {
            0 => Stencil::poisson(shape).unwrap(),
            1 => closed
                .boundary(Face::Low(0), Boundary::Neumann)
                .build(&uneven_grid(shape, 1))
                .unwrap()
                .operator()
                .clone(),
            4 => {
                let k = crate::Coefficient::from_fn(|[x, y, z]| 1.0 + x + (x * y + z).sin());
                closed.diffusion(k).build(&uneven_grid(shape, 1)).unwrap().operator().clone()
            }
            5 | 6 => mirrored_stencil(shape, kind == 6, [false, true, true], 1).0,
            _ => random_stencil(shape, kind == 3, 1).0,
        };
        Self::new(&stencil, coarsened)
    }

    fn residual(&self, b: &[f64], x: &[f64]) -> Vec<f64> {
        let mut r = b.to_vec();
        self.matrix.residual(b, x, &mut r).map(|()| r).unwrap()
    }

    /// Block Gauss-Seidel, each block being all the points of one `colour(parities)`.
    fn sweep(
        &self,
        (omega, reversed): (f64, bool),
        colour: impl Fn(Index) -> usize,
        b: &[f64],
        x: &mut [f64],
    ) {
        let (n, origin) = (x.len(), self.transfer.origin());
        let colour = |i: usize| {
            colour([0, 1, 2].map(|a| (index_of(self.a.layout.extent, i)[a] + origin[a]) % 2))
        };
        let within = self.matrix.triplets().filter(|&(i, j, _)| colour(i) == colour(j));
        let mut blocks = SparseLu::new(&Csr::from_triplets(n, n, within).unwrap()).unwrap();
        for turn in (0..8).map(|turn| if reversed { 7 - turn } else { turn }) {
            let mut step = vec![0.0; n];
            blocks.apply(&self.residual(b, x), &mut step).unwrap();
            (0..n).filter(|&i| colour(i) == turn).for_each(|i| x[i] += omega * step[i]);
        }
    }
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn a_fused_pass_is_its_steps_in_turn(
        mut shape in shapes(), kind in 0..KINDS, coarsened in 0..8usize,
        (sweeps, reversed, start) in (0..3usize, any::<bool>(), 0..3usize),
        slabs in prop_oneof![4 => 1..60usize, 1 => 60..230usize],
    ) {
        shape.iter_mut().skip(1).rev().skip(1).for_each(|rows| *rows = (*rows).min(3));
        // Many slabs give unshifted blocks. Such a grid is kept thin, so that the test stays quick.
        if slabs >= 60 {
            shape.iter_mut().for_each(|points| *points = (*points).min(3));
        }
        shape[0] = slabs;
        let case = Case::of_kind(kind, &shape, coarsened);
        let (fine, coarse) = (case.a.layout, case.transfer.coarse);
        let (b, guess) = (random_vector(case.p.nrows(), 1), random_vector(case.p.nrows(), 2));
        let (correction, mut x) = (random_vector(case.p.ncols(), 3), guess.clone());
        match start {
            0 => x.set_zero(),
            1 => x.axpy(1.0, &times(&case.p, &correction)),
            _ => {}
        }
        let is_star = case.coefficients.is_star();
        let colour = |[k, j, i]: Index| if is_star { k ^ j ^ i } else { 4 * k + 2 * j + i };
        (0..sweeps).for_each(|_| case.sweep((1.1, reversed), colour, &b, &mut x));
        let restricted = times(&case.p.transpose().unwrap(), &case.residual(&b, &x));

        let (b, correction) = (pack(fine, &b), pack(coarse, &correction));
        let start = [Start::Zero, Start::Correct(&correction), Start::Keep][start];
        let pass = Pass::new(&case.a, &case.transfer, &b).start(start).smooth(sweeps, reversed, 1.1);
        let [one, two, three, many] = [1, 2, 3, 9].map(|threads| {
            let mut out = (pack(fine, &guess), vec![f64::NAN; coarse.len()]);
            pass.run_on(threads, &mut out.0, Some(&mut out.1));
            out
        });
        prop_assert!(one == two && one == three && one == many);
        prop_assert!(gap(&one.0, &pack(fine, &x)) < 1e-12);
        let mut difference = pack(coarse, &restricted);
        difference.axpy(-1.0, &one.1);
        prop_assert!(difference.max_norm() < 1e-12 * case.matrix.infinity_norm());
    }

    #[test]
    fn zebra_lines_are_block_gauss_seidel(
        mut shape in shapes(), kind in 0..KINDS, axis in 0..3usize, reversed: bool, is_long in prop::bool::weighted(0.1),
    ) {
        if is_long {
            shape = vec![3, 270];
        }
        let case = Case::of_kind(kind, &shape, 7);
        let (layout, axis) = (case.a.layout, case.coefficients.axes()[axis % shape.len()]);
        let (b, mut x) = (random_vector(case.p.nrows(), 1), random_vector(case.p.nrows(), 2));
        let (mut found, mut spare) = (pack(layout, &x), vec![f64::NAN; lines::spare_len(layout, axis)]);
        let zebra = lines::Zebra::new(&case.a, axis, case.transfer.origin());
        zebra.sweep(reversed, &pack(layout, &b), &mut found, &mut spare);
        let colour = |p: Index| {
            let (u, v) = (p[(axis + 1) % 3], p[(axis + 2) % 3]);
            if case.coefficients.is_star() { u ^ v } else { 2 * u + v }
        };
        case.sweep((1.0, reversed), colour, &b, &mut x);
        prop_assert!(gap(&found, &pack(layout, &x)) < 1e-9);
    }

    #[test]
    fn a_downstream_sweep_is_gauss_seidel_in_order(shape in shapes(), kind in 0..KINDS, falling: [bool; 3]) {
        let case = Case::of_kind(kind, &shape, 0);
        let (layout, [_, rows, lanes]) = (case.a.layout, case.a.layout.extent);
        let (b, mut x) = (random_vector(case.p.nrows(), 1), random_vector(case.p.nrows(), 2));
        let mut found = pack(layout, &x);
        case.a.sweep_downstream(falling, &pack(layout, &b), &mut found);
        for p in (0..x.len()).map(|n| index_of(layout.extent, n)) {
            let [k, j, i] = [0, 1, 2].map(|a| if falling[a] { layout.extent[a] - 1 - p[a] } else { p[a] });
            let n = (k * rows + j) * lanes + i;
            let product: f64 = case.matrix.row_entries(n).map(|(m, value)| value * x[m]).sum();
            x[n] += (b[n] - product) / case.matrix.get(n, n);
        }
        prop_assert!(gap(&found, &pack(layout, &x)) < 1e-12);
    }

    #[test]
    fn the_residual_and_jacobi_match_the_matrix(shape in shapes(), kind in 0..KINDS) {
        let case = Case::of_kind(kind, &shape, 0);
        let layout = case.a.layout;
        let (b, x) = (random_vector(case.p.nrows(), 1), random_vector(case.p.nrows(), 2));
        let (r, mut found) = (case.residual(&b, &x), vec![f64::NAN; layout.len()]);
        case.a.residual(&pack(layout, &b), &pack(layout, &x), &mut found);
        prop_assert!(gap(&found, &pack(layout, &r)) < 1e-12);
        let new: Vec<_> = (0..x.len()).map(|i| x[i] + 0.7 * r[i] / case.matrix.get(i, i)).collect();
        case.a.jacobi(0.7, &pack(layout, &b), &pack(layout, &x), &mut found);
        prop_assert!(gap(&found, &pack(layout, &new)) < 1e-12);
    }

    #[test]
    fn restriction_is_the_adjoint_of_interpolation(shape in shapes(), kind in 0..KINDS, coarsened in 0..8usize) {
        let Case { a, transfer, p, .. } = Case::of_kind(kind, &shape, coarsened);
        let u = pack(a.layout, &random_vector(p.nrows(), 1));
        let v = pack(transfer.coarse, &random_vector(p.ncols(), 2));
        let (mut ru, mut pv) = (vec![0.0; v.len()], vec![0.0; u.len()]);
        transfer.restrict(&u, &mut ru, &mut vec![f64::NAN; transfer.scratch_len()]);
        Pass::new(&a, &transfer, &[]).start(Start::Correct(&v)).run(&mut pv, None);
        prop_assert!((ru.dot(&v) - u.dot(&pv)).abs() < 1e-12);
    }

    /// The product of the distances to the low faces is linear along each axis and zero on those
    /// faces. It is not zero on the high faces, so the last point counts only if it is kept.
    #[test]
    fn interpolation_reproduces_linear_functions(shape in shapes(), coarsened in 0..8usize, seed in 0..99u64) {
        let grid = uneven_grid(&shape, seed);
        let case = Case::new(Equation::new().build(&grid).unwrap().operator(), coarsened);
        let (fine, coarse) = (case.a.layout, case.transfer.coarse);
        let u = |p: Index| (0..3).map(|a| grid.spacings(a)[..=p[a]].iter().sum::<f64>()).product::<f64>();
        let lift = |p: Index| [0, 1, 2].map(|axis| case.maps[axis].fine_point(p[axis]));
        let v: Vec<_> = (0..case.p.ncols()).map(|n| u(lift(index_of(coarse.extent, n)))).collect();
        let mut found = vec![0.0; fine.len()];
        Pass::new(&case.a, &case.transfer, &[]).start(Start::Correct(&pack(coarse, &v))).run(&mut found, None);
        let last = lift(coarse.extent.map(|len| len - 1));
        for p in (0..grid.size()).map(|n| index_of(fine.extent, n)) {
            let is_covered = (0..3).all(|axis| p[axis] <= last[axis]);
            prop_assert!(!is_covered || (found[fine.place(p)] / u(p) - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn galerkin_coarsening_is_the_triple_product(shape in shapes(), kind in 0..KINDS, coarsened in 0..8usize) {
        let case = Case::of_kind(kind, &shape, coarsened);
        let halve = |a: Coefficients<f64>, axis| coarsen(&a, axis, &case.maps[axis], true).unwrap();
        let coarse = (0..3).filter(|&axis| case.transfer.coarsens(axis)).fold(case.coefficients.clone(), halve);
        let v = random_vector(case.p.ncols(), 1);
        let expected = times(&case.p.transpose().unwrap(), &times(&case.matrix, &times(&case.p, &v)));
        prop_assert!(gap(&times(&coarse.to_csr::<f64>().unwrap(), &v), &expected) < 1e-11);
    }
}

#[test]
fn a_field_is_packed_into_spare_memory_and_nothing_of_its_old_contents_stays() {
    let layout = Layout::new([2, 3, 5]);
    let values = random_vector(30, 1);
    for room in [0, layout.len() - 1, layout.len(), layout.len() + 9] {
        let mut spare = vec![f64::NAN; room];
        let (offered, field) = (spare.as_ptr(), Field::full(layout.extent, values.clone()));
        let Ok(Field::Full(packed)) = layout.pack(field, &mut spare) else { panic!() };
        let packed = packed.into_array().unwrap();
        assert_eq!(packed, pack(layout, &values));
        assert!(room < layout.len() || packed.as_ptr() == offered);
        assert_eq!(spare, values);
    }
}

#[test]
fn rediscretising_poisson_gives_poisson_on_the_coarse_grid() {
    let case = Case::of_kind(0, &[7, 15, 7], 7);
    let halve = |a: Coefficients<f64>, axis| coarsen(&a, axis, &case.maps[axis], false).unwrap();
    let coarse = (0..3).fold(case.coefficients.clone(), halve).to_csr::<f64>().unwrap();
    let expected = Case::of_kind(0, &[3, 7, 3], 0).matrix.map(|value| 8.0 * value).unwrap();
    assert!(coarse.same_pattern(&expected) && gap(coarse.values(), expected.values()) < 1e-14);
}

#[test]
fn the_three_restrictions_have_the_textbook_weights() {
    let case = Case::of_kind(0, &[3, 3], 7);
    let weights = |kind: Restriction| {
        let transfer = GridTransfer::new(&case.maps, &[3, 1, 3].map(|n| vec![1.0; n]), kind, 4.0);
        [0, 1, 4].map(|point| {
            let unit: Vec<_> = (0..9).map(|n| f64::from(n == point)).collect();
            let mut coarse = vec![0.0; transfer.coarse.len()];
            transfer.restrict(&pack(case.a.layout, &unit), &mut coarse, &mut [0.0; 99]);
            coarse[0]
        })
    };
    assert_eq!(weights(Restriction::FullWeighting), [1.0, 2.0, 4.0]);
    assert_eq!(weights(Restriction::HalfWeighting), [0.0, 2.0, 8.0]);
    assert_eq!(weights(Restriction::Injection), [0.0, 0.0, 16.0]);
}
