//! Builds the levels one after another, on all ranks together.

use std::rc::Rc;

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::{Csr, Diagonal, Error, Scalar};

use super::cycle::{CycleOnRanks, Stage, assemble};
use super::exchange::{Starts, gather};
use super::galerkin::{Coarsened, Passage, most_ranks};
use super::messages::Ranks;
use super::piece::{Piece, Rows};
use crate::algebraic::aggregation::Space;
use crate::algebraic::levels::{DenseInverse, Extremes, single_factor};
use crate::algebraic::neighbours::{Names, Neighbours};
use crate::algebraic::operator::{Link, size};
use crate::algebraic::options::Options;
use crate::{Amg, LevelSummary, SmoothedAggregation, Summary};

/// One rank's rows of a square matrix. Those of rank 0 come first, then those of rank 1, and so on.
#[derive(Clone, Debug)]
pub struct OwnRows<T> {
    block: Csr<T>,
    border: Vec<(usize, usize, T)>,
    is_hermitian: bool,
}

impl<T: Scalar> OwnRows<T> {
    /// `block` is square, and holds the entries in this rank's own columns. `border` lists the others
    /// as `(row of the block, column of the whole matrix, value)`. `is_hermitian` says whether the
    /// whole matrix is.
    pub fn new(block: Csr<T>, border: Vec<(usize, usize, T)>, is_hermitian: bool) -> Self {
        Self { block, border, is_hermitian }
    }

    fn into_piece(self, ranks: &Rc<dyn Ranks>) -> Result<Piece<T>, Error> {
        let Self { block, mut border, is_hermitian } = self;
        let own = Error::check_square("a rank's block", block.nrows(), block.ncols())?;
        let counts = gather(&**ranks, own as f64)?;
        Csr::<T>::check_capacity(counts.iter().sum::<f64>() as usize, 0, 0)?;
        let starts = Starts::of_counts(&counts);
        let mut names = Names::new(starts.of(ranks.rank()));
        for (i, j, _) in &mut border {
            if *i >= own || *j >= starts.total() {
                return Err(Error::Invalid(format!(
                    "the border has no place for entry ({i}, {j})"
                )));
            }
            *j = names.local(*j as u32) as usize;
        }
        let diagonal = block.diagonal()?;
        let bulk = memory::tabulate(own, 1, |i| size(diagonal[i]))?;
        let rows = Rows { stored: block, kept: own, further: border, bulk };
        Piece::new(ranks, (starts, names), rows, is_hermitian)
    }
}

impl Amg {
    /// Builds this rank's part of the hierarchy of a [divided matrix](crate::ranks), whose entries
    /// must be finite.
    ///
    /// It can fail on some ranks only, as [`Ranks::deal`] describes.
    pub fn build_on_ranks<T: Scalar>(
        &self,
        ranks: Rc<dyn Ranks>,
        a: OwnRows<T>,
    ) -> Result<CycleOnRanks<T>, Error> {
        self.validate()?;
        let link =
            |depth, piece: &Piece<T>, _: Option<&mut _>| self.link(depth, &piece.level, piece);
        build(a.into_piece(&ranks)?, self.options, None, &link)
    }
}

impl SmoothedAggregation {
    /// As [`Amg::build_on_ranks`], with this rank's entries of the near-null-space vectors, or none for
    /// the constants. The block size is 1 unless it is set, and each rank must hold whole nodes.
    pub fn build_on_ranks<T: Scalar>(
        &self,
        ranks: Rc<dyn Ranks>,
        a: OwnRows<T>,
        near_null_space: &[&[T]],
    ) -> Result<CycleOnRanks<T>, Error> {
        let (piece, block_size) = (a.into_piece(&ranks)?, self.stated_block_size().unwrap_or(1));
        let vectors = Some(near_null_space).filter(|vectors| !vectors.is_empty());
        let space = Space::new(&piece, block_size, vectors)?;
        build(piece, self.options, Some(space), &|depth, piece, space| {
            let space = space.expect("aggregation was given a space");
            self.link((depth, block_size), &piece.level, space, piece)
        })
    }
}

/// Makes the transfers from a piece at some depth, and replaces a near-null space by the coarse one.
type Linker<'a, T> =
    &'a dyn Fn(usize, &Piece<T>, Option<&mut Space<T>>) -> Result<(Link<T>, Names), Error>;

fn build<T: Scalar>(
    mut piece: Piece<T>,
    options: Options,
    mut space: Option<Space<T>>,
    link: Linker<'_, T>,
) -> Result<CycleOnRanks<T>, Error> {
    options.validate()?;
    let (own, entries, goes_on) =
        (piece.level.own, piece.total_entries()?, options.goes_on(piece.starts.total(), 0));
    if goes_on {
        let first = piece.names.own.start as usize;
        piece.level.check_diagonal(|row| first + row)?;
    }
    let mut entry = None;
    if piece.starts.active() > most_ranks(entries, !goes_on) {
        let (passage, gathered) =
            copied(&piece, piece.names.own.clone(), space.as_mut(), !goes_on)?;
        (entry, piece) = (Some(passage), gathered);
    }
    let (mut stages, mut rows, mut stalled) =
        (Vec::<Stage<T>>::new(), vec![row_of(&piece)?], false);
    while !stalled && options.goes_on(piece.starts.total(), stages.len()) {
        let depth = stages.len();
        let (link, names) = link(depth, &piece, space.as_mut())?;
        let coarsened = Coarsened { link, names, space: space.as_mut() };
        let next = piece
            .coarser(coarsened, Some(entries), &|unknowns| !options.goes_on(unknowns, depth + 1))?;
        stalled = next.is_none();
        // A level that cannot be coarsened is only smoothed, and leads to an empty one.
        let (passage, coarser) = next.map_or_else(|| copied(&piece, 0..0, None, true), Ok)?;
        rows.extend((!stalled).then(|| row_of(&coarser)).transpose()?);
        if passage.link.is_exact {
            // Only the diagonal is read from here on, and the coarser levels can use the memory.
            let len = piece.level.len();
            piece.level.a = Csr::from_triplets(len, len, [])?;
        }
        stages.push((std::mem::replace(&mut piece, coarser), passage));
    }

    let (neighbours, is_hermitian) = (&piece as &dyn Neighbours, piece.level.is_hermitian);
    let levels = || stages.iter().map(|stage| &stage.0.level).chain([&piece.level]);
    let inverse = if piece.level.own > 0 { DenseInverse::of(&piece.level, false)? } else { None };
    let [least, most, condition] = Extremes::of(levels(), inverse.as_ref()).0;
    let extremes =
        [-neighbours.largest(-least)?, neighbours.largest(most)?, neighbours.largest(condition)?];
    let is_worthwhile = is_hermitian && rows.len() > 1;
    let factor =
        single_factor::<T>(Extremes(extremes), is_worthwhile.then_some(entries), &options)?;
    let lacks = |sign: T| neighbours.any(!levels().all(|level| level.has_diagonal_of(sign)));
    let looks_definite = is_hermitian && !(lacks(T::one())? && lacks(-T::one())?);
    let needs_trial = stalled || !(rows.len() == 1 || looks_definite);

    let single_precision = factor.is_some() || T::precision() > f64::EPSILON;
    let summary = Summary { levels: rows, options: options.cycle, single_precision };
    let run = match factor {
        Some(factor) => {
            assemble::<T, T::Single>((entry, stages, piece), inverse, factor, options.cycle)?
        }
        None => assemble::<T, T>((entry, stages, piece), inverse, 1.0, options.cycle)?,
    };
    Ok(CycleOnRanks { run, own, summary, needs_trial })
}

/// A copy of the own points of `piece`, or of none, with these `names`, on as many ranks as suit it.
fn copied<T: Scalar>(
    piece: &Piece<T>,
    names: std::ops::Range<u32>,
    space: Option<&mut Space<T>>,
    is_last: bool,
) -> Result<(Passage<T>, Piece<T>), Error> {
    let p = Csr::from_triplets(
        piece.level.len(),
        names.len(),
        (0..names.len()).map(|i| (i, i, T::one())),
    )?;
    let link = Link { r: p.adjoint()?, p, goes_first: None, is_exact: false, nodes: None };
    let copy =
        piece.coarser(Coarsened { link, names: Names::new(names), space }, None, &|_| is_last)?;
    Ok(copy.expect("only a level with a limit can stall"))
}

fn row_of<T: Scalar>(piece: &Piece<T>) -> Result<LevelSummary, Error> {
    let note = match piece.starts.active() {
        ..=1 => "on 1 rank".into(),
        count => format!("on {count} ranks"),
    };
    Ok(LevelSummary::new(piece.starts.total()).entries(piece.total_entries()?).note(note))
}
