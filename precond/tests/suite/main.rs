//! Every preconditioner against a plain dense version or its defining identity.

#[macro_use]
mod support;

mod block;
mod direct;
mod domain;
mod edges;
mod level;
mod polynomial;
mod relaxation;
mod reorder;
mod reuse;
mod threshold;
