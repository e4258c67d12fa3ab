//! Precompiles the generic solvers for `f64`, so that a program that uses them need not.

use zakros_linalg_core::{Operator, ToCsr, precompile};

use crate::{Collocation, CollocationOperator, Solution, Solver};

precompile!(T in [f64]:
    Collocation::build::<T>, Solver::<T>::solve, Solver::<T>::solve_to, Solver::<T>::surface,
    CollocationOperator::<T>::apply_adjoint,
    CollocationOperator::<T>::to_csr, Solution::<T>::on_grid,
);
