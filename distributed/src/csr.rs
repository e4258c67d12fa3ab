//! Sparse matrices divided by rows.

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;

use zakros_linalg_core::kernels::{memory, serial};
use zakros_linalg_core::singular::{Projector, remove_span};
use zakros_linalg_core::sparse::{Lists, Row};
use zakros_linalg_core::{Csr, Diagonal, Error, Operator, Vector, sparse};

use crate::agreement::with_global_row;
use crate::halo::Halo;
use crate::{DistributedVector, Layout, Transferable, World};

/// A sparse matrix of which each rank holds consecutive rows. Clones share it.
///
/// A product asks for the other ranks' entries of `x`, and works on its own columns before it waits. The
/// number of columns, and the number of entries on each rank, may each be at most
/// [`Csr::MAX_SIZE`].
#[derive(Clone)]
pub struct DistributedCsr<T>(Rc<Shared<T>>, Option<Rc<NullSpace<T>>>);

/// Orthonormal bases of the null spaces of a matrix and of its adjoint, as the columns of matrices.
pub(crate) struct NullSpace<T> {
    pub right: DistributedCsr<T>,
    pub left: DistributedCsr<T>,
    /// This rank's unknowns that a set-up ties to zero. All ranks together have one for each vector.
    pub anchors: Vec<usize>,
}

impl<T: Transferable> Projector<DistributedVector<T>> for NullSpace<T> {
    fn dimension(&self) -> usize {
        self.right.ncols()
    }

    fn off_null_space(&self, x: &mut DistributedVector<T>) {
        remove_span(&self.right, x);
    }

    fn onto_range(&self, b: &mut DistributedVector<T>) {
        remove_span(&self.left, b);
    }
}

struct Shared<T> {
    rows: Layout,
    columns: Layout,
    /// The entries in this rank's own columns.
    block: Csr<T>,
    /// The entries in other ranks' columns, as `(row, place in the halo, value)`.
    border: Vec<(u32, u32, T)>,
    halo: RefCell<Halo<T>>,
    /// Whether a better division has been looked for already.
    is_settled: Cell<bool>,
}

/// The entries in other ranks' columns, row by row.
pub(crate) struct BorderRows<'a, T> {
    entries: &'a [(u32, u32, T)],
    starts: Vec<u32>,
}

impl<'a, T> BorderRows<'a, T> {
    /// Those of row `i`, as `(i, place among the ghosts, value)`, in the order of their columns.
    #[inline]
    pub fn of(&self, i: usize) -> &'a [(u32, u32, T)] {
        &self.entries[self.starts[i] as usize..self.starts[i + 1] as usize]
    }
}

impl<T: Transferable> DistributedCsr<T> {
    /// Builds the matrix from each rank's own rows, which have global column indices. The rows of
    /// rank 0 come first, then those of rank 1, and so on.
    ///
    /// If the matrix is square, `x` is divided as the rows are. Otherwise it is divided evenly.
    pub fn new(world: &World, own_rows: &Csr<T>) -> Result<Self, Error> {
        Self::with_rows(&Layout::from_own_len(world, own_rows.nrows()), own_rows)
    }

    pub(crate) fn with_rows(rows: &Layout, own_rows: &Csr<T>) -> Result<Self, Error> {
        let world = rows.world();
        let cols = world.max(own_rows.ncols() as f64) as usize;
        let columns = if rows.total() == cols { rows.clone() } else { Layout::even(world, cols) };
        Self::between(rows.clone(), columns, own_rows)
    }

    pub(crate) fn between(rows: Layout, columns: Layout, own_rows: &Csr<T>) -> Result<Self, Error> {
        let (world, own) = (rows.world(), columns.own());
        world.agree(Error::check_size("a row on one rank", columns.total(), own_rows.ncols()))?;
        let halo = Halo::new(&columns, own_rows.indices().iter().map(|&j| j as usize));
        let split = || {
            let mut offsets = memory::with_capacity(own_rows.nrows() + 1)?;
            let (mut indices, mut values) =
                (memory::with_capacity(own_rows.nnz())?, memory::with_capacity(own_rows.nnz())?);
            let mut border = Vec::new();
            offsets.push(0);
            for i in 0..own_rows.nrows() {
                for (j, value) in own_rows.row_entries(i) {
                    if own.contains(&j) {
                        indices.push((j - own.start) as u32);
                        values.push(value);
                    } else {
                        border.extend(halo.place(j).map(|place| (i as u32, place as u32, value)));
                    }
                }
                offsets.push(indices.len() as u32);
            }
            Ok((Csr::new(own.len(), offsets, indices, values)?, border))
        };
        let (block, border) = world.agree(split())?;
        let (halo, is_settled) = (RefCell::new(halo), Cell::new(false));
        Ok(Self(Rc::new(Shared { rows, columns, block, border, halo, is_settled }), None))
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.0.is_settled.get()
    }

    pub(crate) fn settle(&self) {
        self.0.is_settled.set(true);
    }

    pub(crate) fn carried(&self) -> Option<&NullSpace<T>> {
        self.1.as_deref()
    }

    pub(crate) fn carrying(&self, null_space: Option<NullSpace<T>>) -> Self {
        Self(self.0.clone(), null_space.map(Rc::new))
    }

    /// The matrix that set-ups work on. Each vector of its null space has one unknown tied to zero,
    /// and each empty row has a diagonal entry.
    pub(crate) fn regular(&self) -> Result<Self, Error> {
        let (layout, block) = (self.row_layout(), self.block());
        let mut rows = self.empty_rows();
        rows.extend(self.1.iter().flat_map(|null_space| &null_space.anchors));
        if layout.world().max(rows.len() as f64) == 0.0 {
            return Ok(self.clone());
        }
        rows.sort_unstable();
        rows.dedup();
        // An entry from any rank's diagonal changes neither its sign nor its range.
        let usable = (0..block.nrows()).map(|i| block.get(i, i)).find(|entry| !entry.is_zero());
        let typical =
            layout.world().gather(usable.as_slice()).first().copied().unwrap_or(T::zero());
        let added = rows.into_iter().map(|i| {
            let own = block.get(i, i);
            (i, layout.own().start + i, if own.is_zero() { typical } else { own })
        });
        let own_rows = self.own_rows()?;
        let sum = Csr::from_triplets(block.nrows(), self.ncols(), added)
            .and_then(|added| sparse::sum(&[(T::one(), &own_rows), (T::one(), &added)]));
        Self::between(layout.clone(), layout.clone(), &layout.world().agree(sum)?)
    }

    /// This rank's rows that have no nonzero entry, counted from its first.
    pub(crate) fn empty_rows(&self) -> Vec<usize> {
        let Shared { block, border, .. } = &*self.0;
        let mut is_empty: Vec<bool> =
            (0..block.nrows()).map(|i| block.row(i).1.iter().all(T::is_zero)).collect();
        border.iter().for_each(|&(i, _, value)| is_empty[i as usize] &= value.is_zero());
        (0..block.nrows()).filter(|&i| is_empty[i]).collect()
    }

    fn onto_range(&self, y: &mut DistributedVector<T>) {
        self.1.iter().for_each(|null_space| null_space.onto_range(y));
    }

    /// How `A x` and `b` are divided.
    pub fn row_layout(&self) -> &Layout {
        &self.0.rows
    }

    /// How `x` is divided.
    pub fn column_layout(&self) -> &Layout {
        &self.0.columns
    }

    /// Fails on all ranks, naming the first such row, if an entry is NaN or infinite.
    pub fn check_finite(&self) -> Result<(), Error> {
        let inside = match self.block().check_finite() {
            Err(Error::NonFinite { row, .. }) => row,
            _ => None,
        };
        let outside =
            self.0.border.iter().find(|entry| !entry.2.finite()).map(|entry| entry.0 as usize);
        let (rows, row) = (self.row_layout(), inside.into_iter().chain(outside).min());
        let outcome = row.map_or(Ok(()), |_| Err(Error::NonFinite { what: "the matrix", row }));
        rows.world()
            .agree(outcome.map_err(|error| with_global_row(error, |row| rows.own().start + row)))
    }

    /// The entries in this rank's rows and its own columns.
    pub(crate) fn block(&self) -> &Csr<T> {
        &self.0.block
    }

    /// The number of entries in this rank's rows.
    pub(crate) fn own_entries(&self) -> usize {
        self.0.block.nnz() + self.0.border.len()
    }

    /// The other ranks' columns in which this rank has entries, ascending.
    pub(crate) fn ghosts(&self) -> Ref<'_, [usize]> {
        Ref::map(self.0.halo.borrow(), |halo| &halo.indices[..])
    }

    /// The entries in those columns, as `(own row, global column, value)`.
    pub(crate) fn border(&self) -> Vec<(usize, usize, T)> {
        let ghosts = self.ghosts();
        self.0
            .border
            .iter()
            .map(|&(i, place, value)| (i as usize, ghosts[place as usize], value))
            .collect()
    }

    pub(crate) fn border_rows(&self) -> BorderRows<'_, T> {
        let mut starts = vec![0; self.0.block.nrows() + 1];
        self.0.border.iter().for_each(|entry| starts[entry.0 as usize] += 1);
        serial::counts_to_starts(&mut starts);
        BorderRows { entries: &self.0.border, starts }
    }

    /// This rank's rows, with all the columns.
    pub(crate) fn own_rows(&self) -> Result<Csr<T>, Error> {
        let (block, border, ghosts) = (self.block(), self.border_rows(), self.ghosts());
        let (ghosts, first) = (&*ghosts, self.0.columns.own().start);
        let join = |(): &mut (), i: usize, row: &mut Row<T>| {
            let outside = border.of(i).iter().map(|&(_, j, value)| (ghosts[j as usize], value));
            let inside = block.row_entries(i).map(|(j, value)| (first + j, value));
            let before = outside.clone().take_while(|entry| entry.0 < first);
            let all = before.chain(inside).chain(outside.skip_while(|entry| entry.0 < first));
            all.for_each(|(j, value)| row.push(j as u32, value));
        };
        let rows = Lists::build(block.nrows(), self.own_entries(), || Ok(()), join);
        self.0.rows.world().agree(rows.and_then(|rows| rows.into_csr(self.ncols())))
    }

    /// Runs `on_block` between asking for the halo and waiting for it. Then it calls `add(row, term, y)` for each
    /// entry of the border, where `term` is the entry times its element of `x`.
    fn product<R>(
        &self,
        (x, y): (&DistributedVector<T>, &mut DistributedVector<T>),
        on_block: impl FnOnce(&Csr<T>, &mut [T]) -> Result<R, Error>,
        mut add: impl FnMut(usize, T, &mut [T]),
    ) -> Result<R, Error> {
        let Shared { rows, columns, block, border, halo, .. } = &*self.0;
        columns.check("the input vector", x)?;
        rows.check("the output vector", y)?;
        let mut halo = halo.borrow_mut();
        let result = halo.fetch(&x.own, || on_block(block, &mut y.own));
        border.iter().for_each(|&(i, place, value)| {
            add(i as usize, value * halo.values[place as usize], &mut y.own)
        });
        result
    }
}

impl<T: Transferable> Operator for DistributedCsr<T> {
    type Vector = DistributedVector<T>;

    fn nrows(&self) -> usize {
        self.0.rows.total()
    }

    fn ncols(&self) -> usize {
        self.0.columns.total()
    }

    fn apply(&self, x: &Self::Vector, y: &mut Self::Vector) -> Result<(), Error> {
        self.product((x, y), |block, y| block.apply(&x.own, y), |i, term, y| y[i] += term)
            .map(|()| self.onto_range(y))
    }

    fn apply_dot(&self, x: &Self::Vector, y: &mut Self::Vector) -> Result<T, Error> {
        self.0.rows.check("the input vector", x)?;
        if self.1.is_some() {
            return self.apply(x, y).map(|()| x.dot(y));
        }
        let mut of_border = T::zero();
        let add = |i: usize, term: T, y: &mut [T]| {
            y[i] += term;
            of_border += x.own[i].conj() * term;
        };
        let of_block = self.product((x, y), |block, y| block.apply_dot(&x.own, y), add)?;
        Ok(self.0.rows.world().total(of_block + of_border))
    }

    fn residual(
        &self,
        b: &Self::Vector,
        x: &Self::Vector,
        r: &mut Self::Vector,
    ) -> Result<(), Error> {
        self.0.rows.check("the right-hand side", b)?;
        self.product(
            (x, r),
            |block, r| block.residual(&b.own, &x.own, r),
            |i, term, r| r[i] -= term,
        )
        .map(|()| self.onto_range(r))
    }

    fn apply_adjoint(&self, x: &Self::Vector, y: &mut Self::Vector) -> Result<(), Error> {
        let Shared { rows, columns, block, border, halo, .. } = &*self.0;
        rows.check("the input vector", x)?;
        columns.check("the output vector", y)?;
        let mut halo = halo.borrow_mut();
        halo.values.fill(T::zero());
        border.iter().for_each(|&(i, place, value)| {
            halo.values[place as usize] += value.conj() * x.own[i as usize]
        });
        halo.give_back(&mut y.own, |y| block.apply_adjoint(&x.own, y))?;
        self.1.iter().for_each(|null_space| null_space.off_null_space(y));
        Ok(())
    }

    fn null_space(&self) -> Option<&dyn Projector<Self::Vector>> {
        self.1.as_deref().map(|null_space| null_space as _)
    }

    fn unreachable_row(&self, b: &Self::Vector) -> Option<usize> {
        let (rows, is_unmet) =
            (self.row_layout(), |&i: &usize| b.own.get(i).is_some_and(|b| !b.is_zero()));
        let own = self.empty_rows().into_iter().find(is_unmet).map(|i| rows.own().start + i);
        rows.world().gather(own.as_slice()).first().copied()
    }
}

impl<T: Transferable> Diagonal for DistributedCsr<T> {
    fn diagonal(&self) -> Result<DistributedVector<T>, Error> {
        Error::check_square("the diagonal", self.nrows(), self.ncols())?;
        self.0.rows.vector(self.0.rows.world().agree(self.0.block.diagonal())?)
    }

    fn regular_diagonal(&self) -> Result<DistributedVector<T>, Error> {
        Error::check_square("the diagonal", self.nrows(), self.ncols())?;
        self.regular()?.diagonal()
    }
}
