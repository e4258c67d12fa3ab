//! Vectors, matrices and preconditioners on MPI ranks.
//!
//! This crate has no iterative method of its own. It implements the core traits, so every Krylov
//! method runs on it unchanged. Start a program with `mpirun`, and make every call on all ranks, in
//! the same order. A failure on one rank comes back as the same error on all of them.
//!
//! ```
//! use zakros::prelude::*;
//! use zakros_distributed::{DistributedCsr, DistributedMultigrid, Layout, World};
//!
//! let world = World::new()?;
//! // Each rank builds only its own rows of tridiag(-1, 2, -1), with global columns.
//! let (n, layout) = (1000, Layout::even(&world, 1000));
//! let entries = layout.own().enumerate().flat_map(|(row, i)| {
//!     (i.max(1) - 1..n.min(i + 2)).map(move |j| (row, j, if j == i { 2.0 } else { -1.0 }))
//! });
//! let a = DistributedCsr::new(&world, &Csr::from_triplets(layout.own().len(), n, entries)?)?;
//! let b = layout.vector_from_fn(|_| 1.0)?;
//!
//! let mut m = DistributedMultigrid::classical(&Amg::new(), &a)?;
//! let solution = Cg::new().solve(&a, &mut m, &b)?;
//! let own_entries: &[f64] = solution.x.own();
//! # Ok::<(), zakros::Error>(())
//! ```

mod agreement;
mod choice;
pub mod collocation;
mod csr;
mod halo;
mod layout;
mod nodes;
mod placement;
mod preconditioners;
mod repartition;
mod singular;
mod subdomains;
mod symmetry;
mod threads;
mod vector;
mod world;

pub use choice::{DistributedChoice, Outcome};
pub use csr::DistributedCsr;
pub use layout::Layout;
pub use mpi;
pub use preconditioners::{CoarseSpace, DistributedMultigrid, Overlapping, PerRank, Schwarz};
pub use repartition::Repartition;
pub use vector::{DistributedVector, Transferable};
pub use world::{Traffic, World};

/// The examples of the manual's page, compiled as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/distributed.md")]
mod manual {}
