//! Geometric and algebraic multigrid for Zakros.
