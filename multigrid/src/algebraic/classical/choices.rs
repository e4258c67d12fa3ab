//! The kinds of coarsening and of interpolation.

/// How the coarse points are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coarsening {
    /// The first pass of Ruge and Stüben within large blocks of rows, and PMIS along their seams.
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
    /// Extended+i, reaching only through the strong fine neighbours that share no coarse point
    /// with it. Its coarse matrices are sparser than those of [`Extended`](Self::Extended).
    #[default]
    ExtendedWhereNeeded,
    /// Extended+i: its strong coarse neighbours, and those of all its strong fine neighbours.
    Extended,
    /// Its strong coarse neighbours only. It needs [`Coarsening::RugeStueben`] to work well.
    Classical,
}
