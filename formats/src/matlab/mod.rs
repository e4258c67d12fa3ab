//! MATLAB's `.mat` files. Versions 5, 6 and 7 share a format, and version 4 has its own.

pub mod v4;
pub mod v5;
mod write;

pub use write::write;
