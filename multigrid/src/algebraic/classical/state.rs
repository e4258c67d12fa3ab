//! What coarsening has decided about a point.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Coarse,
    Fine,
    /// Depends on no other point. It is left to the smoother, and its error counts as zero.
    Alone,
    Undecided,
    /// Undecided again after being chosen as coarse within its block. It takes priority over other
    /// undecided points.
    Favoured,
}

impl State {
    /// Each state at the place of its number.
    pub const ALL: [Self; 5] =
        [Self::Coarse, Self::Fine, Self::Alone, Self::Undecided, Self::Favoured];
}
