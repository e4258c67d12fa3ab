//! The interface problem: from values on the interfaces to the jump in flux across them.
//!
//! The unknowns of an interface are the values of `u` at the inner points of one of its two sides,
//! the master. None lies on a cross point or an edge, so every unknown belongs to one interface.

mod conservation;
mod contact;
mod geometry;
mod local;
mod matching;
mod materials;
mod outer;
mod side;
mod system;

pub(crate) use contact::{Contact, at_end};
pub(crate) use geometry::Interface;
pub(crate) use local::{Local, Response, Stage, blame};
pub(crate) use matching::matched;
pub(crate) use materials::disagreement;
pub(crate) use side::Side;
pub(crate) use system::{Share, System};
