//! Interface relaxation, through its public API.

mod accuracy;
mod bad_input;
mod heat;
mod processes;
mod robustness;
mod schemes;
mod support;
