//! Systems whose unknowns fall into a few fields, such as velocities and pressures.

mod field_split;
mod fields;
mod operator;
mod saddle_point;
mod schur;
mod substitution;

pub use field_split::{FieldSolvers, FieldSplit};
pub use fields::Fields;
pub use operator::BlockOperator;
pub use schur::{Schur, SchurComplement};

pub(crate) use schur::{Parts, complement};
pub(crate) use substitution::Substitution;
