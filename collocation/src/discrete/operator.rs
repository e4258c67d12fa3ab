//! The collocation matrix, which is never stored.

use std::sync::{Arc, OnceLock};

use super::band::Bands;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{parallel::THREAD_THRESHOLD, simd};
use zakros_linalg_core::operator::check_product;
use zakros_linalg_core::{self as core, Operator, Real, Vector};

use super::coefficients::{self, Principal};
use super::faces::{self, FaceRow};
use super::lift::Walls;
use super::sweep::Output;
use super::{Band, Block, Samples, Space, Sweep, Term, require_bytes};
use crate::{Derivative, Error, Face, Problem};

/// The matrix of a [`Problem`], applied one axis at a time. A clone shares its storage.
///
/// Along an axis with `n` elements, the equations follow the `2n` Gauss points and the unknowns
/// are `b_0, u_1, h u'_1, ..., u_(n-1), h u'_(n-1), b_n`. Here `h` is the mean width of the
/// elements beside the node, and `b` is `h u'` on a Dirichlet face, `u` on a Neumann face, and the
/// combination that a Robin condition leaves free. A face whose condition changes its kind adds
/// one layer of unknowns and equations. A periodic axis has `h u'` first and `u` last. The last axis runs fastest.
///
/// Each equation is divided by the mean over the axes of `|a_ii| / h_i^2`, so that the Laplacian
/// on a cubic mesh is multiplied by `h^2`. [`ToCsr`](zakros_linalg_core::ToCsr) assembles it.
///
/// ```
/// use zakros_collocation::{CollocationOperator, Equation, Mesh, Problem};
/// use zakros_linalg_core::{FromCsr, Preconditioner, SparseLu, ToCsr, sprs::CsMat};
///
/// let mesh = Mesh::uniform(&[[0.0, 1.0]], &[4])?;
/// let problem = Problem::new(mesh, Equation::laplacian(1)).source(-8.0);
/// let a = CollocationOperator::<f64>::new(&problem)?;
/// let (b, mut x) = (a.right_side(problem.data())?, vec![0.0; 8]);
/// SparseLu::new(&CsMat::from_csr(a.to_csr()?)?)?.apply(&b, &mut x)?;
/// assert!((a.solution(problem.data(), x)?.value(&[0.5])? - 1.0).abs() < 1e-14);
/// # Ok::<(), zakros_collocation::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CollocationOperator<T = f64> {
    pub(crate) space: Arc<Space>,
    pub(super) walls: Arc<Walls>,
    /// If the mesh is a slab of a larger one: that one's walls, and the slab's first element along x.
    pub(super) whole: Option<(Arc<Walls>, usize)>,
    bands: Arc<Bands<T>>,
    transposed: Arc<OnceLock<Bands<T>>>,
    terms: Vec<Term<T>>,
    row_scales: Arc<Samples<T>>,
    sign: f64,
    lowest_mode: f64,
}

impl<T: Real> CollocationOperator<T> {
    /// Samples and checks the coefficients of the equation and of the boundary conditions.
    #[inline(never)]
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        require_bytes(Self::bytes_needed(problem, 0.0))?;
        let walls = Arc::new(Walls::new(problem)?);
        let space = walls.space.clone();
        let mut terms = coefficients::sample_terms(&space, &problem.equation)?;
        let principal = Principal::new(&space, &terms);
        let sign = principal.sign()?;
        let (mut row_scales, lowest_mode) = (principal.row_scales()?, principal.lowest_mode());
        coefficients::impose(&space, &walls.faces, &mut terms, &mut row_scales)?;
        let unused = [(); 3].map(|()| Band::from_rows(1, |_| [0.0, 0.0, 1.0, 0.0]));
        let bands = space.per_slot(unused, |basis| [0, 1, 2].map(|order| basis.band(order)));
        Ok(Self {
            space: Arc::new(space),
            walls,
            whole: None,
            bands: Arc::new(bands),
            transposed: Arc::default(),
            terms,
            row_scales: Arc::new(row_scales),
            sign,
            lowest_mode,
        })
    }

    /// Takes the boundary data from the faces of `whole`, of whose mesh this one is a slab along x.
    pub(crate) fn within(self, whole: &Problem) -> Result<Self, Error> {
        let (own, all) = (self.space.mesh.grid(), whole.mesh.grid());
        let first = whole.mesh.element_at(0, own[0][0]);
        if own[1..] != all[1..] || !all[0][first..].starts_with(own[0]) {
            return Err(Error::Mesh {
                axis: None,
                reason: "it is no slab of the whole mesh".into(),
            });
        }
        Ok(Self { whole: Some((Arc::new(Walls::new(whole)?), first)), ..self })
    }

    /// Estimates the bytes of the operator and of `vectors` vectors. A coefficient is counted along
    /// the axes on which it says that it depends.
    pub(crate) fn bytes_needed(problem: &Problem, vectors: f64) -> f64 {
        let points = |axis: usize| 2.0 * problem.mesh.nodes(axis).len() as f64;
        let axes = 0..problem.mesh.dimension();
        let stored = |varies: &dyn Fn(usize) -> bool| {
            axes.clone().filter(|&axis| varies(axis)).map(points).product::<f64>()
        };
        let fields = problem.equation.terms_on(&problem.mesh).unwrap_or_default().into_values();
        let coefficients: f64 = fields.map(|field| stored(&|axis| field.depends_on(axis))).sum();
        let all = stored(&|_| true);
        let along_axes: f64 =
            axes.clone().map(|axis| 32.0 * points(axis) + 16.0 * all / points(axis)).sum();
        (coefficients + along_axes + vectors * all) * size_of::<T>() as f64
    }

    /// Whether constants solve the homogeneous problem: every face is Neumann or periodic, and the equation has
    /// no term in `u`.
    pub fn is_singular(&self) -> bool {
        let mut ends = self.space.axes.iter().flat_map(|basis| basis.ends);
        ends.all(|end| end.is_neumann() || end.is_joined) && self.coefficient(&[]).is_none()
    }

    /// The bases of the axes.
    pub(crate) fn space(&self) -> &Space {
        &self.space
    }

    /// The terms. In a row on a collocated face, their coefficients are those of the boundary
    /// condition.
    pub(crate) fn terms(&self) -> &[Term<T>] {
        &self.terms
    }

    /// The coefficient of the derivative along `axes`, unless it is zero.
    pub(crate) fn coefficient(&self, axes: &[usize]) -> Option<&Samples<T>> {
        coefficients::coefficient(&self.terms, axes)
    }

    /// What each equation is multiplied by.
    pub(crate) fn row_scales(&self) -> &Samples<T> {
        &self.row_scales
    }

    /// The matrix of one order of derivative in one slot.
    pub(crate) fn band(&self, slot: usize, order: usize) -> &Band<T> {
        &self.bands[slot][order]
    }

    /// The sign of the coefficient of `u_xx`.
    pub(crate) fn sign(&self) -> f64 {
        self.sign
    }

    /// The equations on collocated faces.
    pub(crate) fn face_rows(&self) -> impl Iterator<Item = (Face, FaceRow)> {
        faces::rows(&self.walls.faces)
    }

    /// About a tenth of the size of the lowest eigenvalue of the second-order part, or less.
    pub(crate) fn lowest_mode(&self) -> f64 {
        self.lowest_mode
    }

    /// The operator with `shift u` as its term in `u`.
    pub(crate) fn with_reaction(&self, shift: f64) -> Self {
        let mut shifted = self.clone();
        coefficients::set_term(
            &self.space,
            &mut shifted.terms,
            Derivative::U,
            Samples::constant(T::of(shift)),
        );
        shifted
    }

    /// Prepares the product with `input`, which holds the entries on the block `columns`. All other
    /// entries are taken as zero.
    pub(crate) fn sweep<'a>(&'a self, input: &'a [T], columns: Block) -> Sweep<'a, T> {
        let Self { bands, terms, row_scales, .. } = self;
        Sweep { bands, terms, row_scales, adjoint: false, input, columns }
    }

    /// Writes `r` divided by the row scales to `out`. With no `r`, it divides `out` in place.
    pub(crate) fn unscale(&self, r: Option<&[T]>, out: &mut [T]) {
        self.unscale_rows(&self.space.active(), r, out);
    }

    /// The same for vectors that lie on the block `rows`.
    pub(crate) fn unscale_rows(&self, rows: &Block, r: Option<&[T]>, out: &mut [T]) {
        let len = rows.0[2].len().max(1);
        tasks::chunks(out, len, THREAD_THRESHOLD / 4 / len, |line, out| {
            let scales = self.row_scales.line(rows.index(line * len));
            simd(
                #[inline(always)]
                || match r {
                    Some(r) => scales.divide_into(&r[line * len..][..len], out),
                    None => scales.divide(out),
                },
            );
        });
    }

    /// The norm of `b - A x`, computed without storing that vector. `b_norm` is used only to scale
    /// the squares, so that they neither overflow nor underflow. No axis may be periodic.
    pub(crate) fn residual_norm(&self, b: &[T], x: &[T], b_norm: f64) -> f64 {
        let (rows, factor) = (self.space.active(), core::kernels::normaliser::<T>(b_norm));
        self.sweep(x, rows.clone()).run(&rows, Output::Squares(b, T::of(factor)), &mut []).sqrt()
            / factor
    }
}

impl<T: Real> Operator for CollocationOperator<T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.space.active().count()
    }

    fn ncols(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), core::Error> {
        check_product(self.nrows(), self.ncols(), x, y)?;
        self.sweep(x, self.space.active()).apply(&self.space.active(), y);
        self.add_seams(x, T::one(), y);
        Ok(())
    }

    #[inline(never)]
    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), core::Error> {
        check_product(self.ncols(), self.nrows(), x, y)?;
        let transpose =
            || self.bands.each_ref().map(|bands| bands.each_ref().map(Band::transposed));
        let (bands, block) = (self.transposed.get_or_init(transpose), self.space.active());
        y.set_zero();
        for terms in self.terms.chunks(1) {
            let sweep = Sweep { bands, terms, adjoint: true, ..self.sweep(x, block.clone()) };
            sweep.run(&block, Output::Add, y);
            for (_, seam) in self.seams() {
                let mut product = vec![T::zero(); seam.count()];
                sweep.apply(&seam, &mut product);
                for (index, value) in seam.indices().zip(product) {
                    y[block.offset(self.space.wrapped(index))] += value;
                }
            }
        }
        Ok(())
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) -> Result<(), core::Error> {
        check_product(self.nrows(), self.ncols(), x, r)?;
        core::Error::check_size("the right-hand side", self.nrows(), b.len())?;
        self.sweep(x, self.space.active()).run(&self.space.active(), Output::Residual(b), r);
        self.add_seams(x, -T::one(), r);
        Ok(())
    }
}
