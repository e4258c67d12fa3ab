//! The matrix-free operator, with one slab on each rank.

use std::cell::RefCell;
use std::ops::Range;

use zakros_collocation::{CollocationOperator, Condition, Face, Mesh, Problem, backend};
use zakros_linalg_core::tensor::Block;
use zakros_linalg_core::{Error, Operator, Real, Vector};

use super::agree;
use crate::halo::Halo;
use crate::{DistributedVector, Layout, Transferable, World};

/// The collocation operator of a problem, with the same unknowns and equations as on one machine.
pub struct Slabs<T> {
    pub(super) problem: Problem,
    pub(super) layout: Layout,
    /// `None` on a rank that owns no line.
    pub(super) own: Option<Slab<T>>,
    /// The halo holds the lines just before and after the rank's own. The vector is scratch space
    /// for their contribution to one line of the product.
    pub(super) halo: RefCell<(Halo<T>, Vec<T>)>,
}

/// A rank's lines, with the problem restricted to a mesh that reaches two elements beyond them on
/// each side.
///
/// That margin gives the neighbouring lines the basis that they have in the whole mesh.
pub(super) struct Slab<T> {
    pub problem: Problem,
    pub operator: CollocationOperator<T>,
    /// The mesh lines that the rank owns, and the first line of the wider mesh. Both are numbered
    /// in the whole mesh.
    pub lines: Range<usize>,
    pub first: usize,
}

/// The problem restricted to a range of nodes on each axis. A face that the cut creates gets
/// `u = 0`.
pub(super) fn cut(
    problem: &Problem,
    nodes: &[Range<usize>],
) -> Result<Problem, zakros_collocation::Error> {
    let whole = problem.mesh();
    let range = |axis: usize| nodes.get(axis).cloned().unwrap_or(0..whole.nodes(axis).len());
    let mesh = Mesh::from_nodes(
        (0..whole.dimension()).map(|axis| whole.nodes(axis)[range(axis)].to_vec()).collect(),
    )?;
    let is_new = |face: &Face| match range(face.axis()) {
        range if face.is_max() => range.end < whole.nodes(face.axis()).len(),
        range => range.start > 0,
    };
    let cuts = whole.faces().filter(is_new);
    Ok(cuts.fold(problem.clone().with_mesh(mesh), |problem, face| {
        problem.boundary(face, Condition::dirichlet(0.0))
    }))
}

impl<T: Real> Slab<T> {
    fn new(whole: &Problem, lines: Range<usize>) -> Result<Self, zakros_collocation::Error> {
        let nodes = lines.start.saturating_sub(2)..(lines.end + 2).min(whole.mesh().nodes(0).len());
        let problem = cut(whole, std::slice::from_ref(&nodes))?;
        let operator = backend::slab(whole, &problem)?;
        if operator.parts().has_face_equations() {
            return Err(Error::Unsupported("slabs cannot take a boundary condition whose u and u_n change their ratio along a face").into());
        }
        Ok(Self { problem, operator, lines, first: nodes.start })
    }

    /// The unknowns of these lines, as far as they exist, in the wider mesh's indices.
    pub fn block(&self, lines: Range<usize>) -> Block {
        let (active, slot) =
            (self.operator.parts().unknowns(), 3 - self.problem.mesh().dimension());
        let index =
            |line: usize| (2 * (line - self.first)).clamp(active.0[slot].start, active.0[slot].end);
        active.with(slot, index(lines.start)..index(lines.end))
    }

    /// The range of these lines' unknowns in a vector on the wider mesh.
    pub fn places(&self, lines: Range<usize>) -> Range<usize> {
        let start = self.block(self.first..lines.start).count();
        start..start + self.block(lines).count()
    }

    /// The line before its own and the line after. Either may be empty.
    pub fn neighbours(&self) -> [Range<usize>; 2] {
        [self.lines.start.saturating_sub(1)..self.lines.start, self.lines.end..self.lines.end + 1]
    }
}

impl<T: Real + Transferable> Slabs<T> {
    /// Shares the mesh lines along x evenly.
    ///
    /// It refuses a pure Neumann problem, a periodic axis, and a condition that changes its kind along a face.
    pub fn new(world: &World, problem: &Problem) -> Result<Self, Error> {
        let lines = Layout::even(world, problem.mesh().nodes(0).len()).own();
        let own =
            agree(world, (!lines.is_empty()).then(|| Slab::<T>::new(problem, lines)).transpose())?;
        let signs = [true, false].map(|sign| {
            world.max(f64::from(
                own.as_ref().is_some_and(|slab| slab.operator.parts().is_positive() == sign),
            ))
        });
        if signs == [1.0, 1.0] {
            return Err(Error::Invalid(
                "the equation is not elliptic: its second-order part changes sign".into(),
            ));
        }
        if world.max(f64::from(own.as_ref().is_some_and(|slab| is_anchored(slab, problem)))) == 0.0
        {
            return Err(Error::Unsupported("slabs cannot take a pure Neumann problem"));
        }
        let layout = Layout::from_own_len(
            world,
            own.as_ref().map_or(0, |slab| slab.block(slab.lines.clone()).count()),
        );
        let [before, after] = own
            .as_ref()
            .map_or([0, 0], |slab| slab.neighbours().map(|line| slab.block(line).count()));
        let Range { start, end } = layout.own();
        let halo = Halo::new(&layout, (start - before..start).chain(end..end + after));
        Ok(Self { problem: problem.clone(), layout, own, halo: RefCell::new((halo, Vec::new())) })
    }

    /// How its vectors are divided.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The right-hand side for the problem's source and boundary data.
    pub fn right_side(&self) -> Result<DistributedVector<T>, Error> {
        let own = self.own.as_ref().map_or(Ok(Vec::new()), |slab| {
            let (mut wider, own) =
                (slab.operator.right_side(slab.problem.data())?, slab.places(slab.lines.clone()));
            wider.truncate(own.end);
            wider.drain(..own.start);
            Ok(wider)
        });
        self.layout.vector(agree(self.layout.world(), own)?)
    }
}

/// Whether this slab has a term in `u`, or an outer face that is not Neumann. Either fixes the free
/// constant in `u`. The faces made by cutting do not count.
fn is_anchored<T: Real>(slab: &Slab<T>, whole: &Problem) -> bool {
    let is_whole_end = [slab.lines.start == 0, slab.lines.end == whole.mesh().nodes(0).len()];
    let parts = slab.operator.parts();
    let is_outer = |face: &Face| face.axis() > 0 || is_whole_end[usize::from(face.is_max())];
    parts.has_reaction()
        || whole.mesh().faces().filter(is_outer).any(|face| !parts.is_neumann(face))
}

impl<T: Real + Transferable> Operator for Slabs<T> {
    type Vector = DistributedVector<T>;

    fn nrows(&self) -> usize {
        self.layout.total()
    }

    fn ncols(&self) -> usize {
        self.layout.total()
    }

    fn apply(&self, x: &Self::Vector, y: &mut Self::Vector) -> Result<(), Error> {
        self.layout.check("the input vector", x)?;
        self.layout.check("the output vector", y)?;
        let (Some(slab), (halo, edge)) = (&self.own, &mut *self.halo.borrow_mut()) else {
            return Ok(());
        };
        let (own, Range { start, end }) = (slab.block(slab.lines.clone()), slab.lines.clone());
        let (parts, mut inside) = (slab.operator.parts(), Ok(()));
        halo.fetch(&x.own, || inside = parts.apply_block(&own, &x.own, &own, &mut y.own));
        inside?;

        let (mut values, offset) = (&halo.values[..], slab.places(start..end).start);
        for (neighbour, line) in slab.neighbours().into_iter().zip([start..start + 1, end - 1..end])
        {
            let (columns, places) = (slab.block(neighbour), slab.places(line.clone()));
            if let Some(input) =
                values.split_off(..columns.count()).filter(|input| !input.is_empty())
            {
                edge.resize(places.len(), T::zero());
                parts.apply_block(&columns, input, &slab.block(line), edge)?;
                y.own[places.start - offset..places.end - offset].axpy(T::one(), edge);
            }
        }
        Ok(())
    }
}
