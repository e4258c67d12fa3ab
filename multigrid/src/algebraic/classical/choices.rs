//! The kinds of coarsening and of interpolation.

/// How the coarse points are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coarsening {
    /// The first pass of Ruge and Stüben within large blocks of rows, and PMIS where blocks meet.
    #[default]
    Hmis,
    /// A parallel independent set. It gives the fewest coarse points, and more iterations.
    Pmis,
    /// Both passes of Ruge and Stüben, on one thread. It gives the most coarse points.
    RugeStueben,
}

/// Which coarse points a fine point interpolates from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Extended+i, but a strong fine neighbour contributes its coarse neighbours only if it shares
    /// none with the point. The coarse matrices are sparser than with [`Extended`](Self::Extended).
    #[default]
    ExtendedWhereNeeded,
    /// Extended+i: the point's strong coarse neighbours, and those of all its strong fine
    /// neighbours.
    Extended,
    /// Only the point's strong coarse neighbours. It needs [`Coarsening::RugeStueben`] to work
    /// well.
    Classical,
}
