//! New sparse matrices from old ones, and the graphs and lists that set-ups work with.
//!
//! The operations run on all threads, and no result depends on their number. All but the triple
//! product keep every entry that the patterns give, even one whose value cancels. Indices are
//! `u32`, as in [`Csr`], and count from 0.
//!
//! | to make | call |
//! |---|---|
//! | `M + dt K` | [`sum`] |
//! | `A B`, `R A P` | [`product`], [`triple_product`] |
//! | `A^T`, `A^H` | [`Csr::transpose`], [`Csr::adjoint`] |
//! | some rows and columns, or all in a new order | [`submatrix`], [`permute`] |
//! | the same matrix with a few rows changed or added | [`splice`] |
//! | `diag(r) A diag(c)` | [`scale`] |
//! | `[A B; C D]` | [`from_blocks`] |
//! | neighbours, colours, connected components | [`Graph`] |
//! | an order of the rows with large entries on the diagonal | [`Matching`] |
//! | the pieces that some entries join, the empty rows and columns | [`pieces`], [`empty_lines`] |
//! | any other matrix, a row at a time | [`Lists::build`], [`Accumulator`] |
//!
//! ```
//! use zakros_linalg_core::{Csr, sparse};
//!
//! let k = Csr::from_rows(&[[2.0, -1.0], [-1.0, 2.0]])?;
//! let m = Csr::from_diagonal(&[1.0, 1.0])?;
//! let a = sparse::sum(&[(1.0, &m), (0.5, &k)])?;
//! assert_eq!(a, Csr::from_rows(&[[2.0, -0.5], [-0.5, 2.0]])?);
//!
//! // The same matrix on the one-dimensional space of constants.
//! let p = Csr::from_rows(&[[1.0], [1.0]])?;
//! assert_eq!(sparse::triple_product(&p.transpose()?, &a, &p)?.get(0, 0), 3.0);
//! # Ok::<(), zakros_linalg_core::Error>(())
//! ```
//!
//! [`Csr`]: crate::Csr
//! [`Csr::transpose`]: crate::Csr::transpose
//! [`Csr::adjoint`]: crate::Csr::adjoint

mod accumulator;
mod builder;
mod combine;
mod graph;
mod lists;
mod matching;
mod product;
mod select;
mod splice;
mod structure;
mod terms;
mod transpose;

pub use accumulator::Accumulator;
pub use builder::Row;
pub use combine::{from_blocks, scale, sum};
pub use graph::Graph;
pub use lists::{Lists, NONE, Weight};
pub use matching::Matching;
pub use product::{TripleProduct, product, triple_product};
pub use select::{Submatrices, inverse_permutation, permute, submatrix};
pub use splice::splice;
pub use structure::{empty_lines, pieces};
