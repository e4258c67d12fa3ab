//! Pictures, as SVG or PNG.

mod axis;
mod canvas;
mod convergence;
mod curve;
mod heat_map;
mod spectrum;

pub use canvas::PlotFile;
pub use convergence::{Convergence, History};
pub use curve::Curve;
pub use heat_map::{HeatMap, Slice};
pub use spectrum::Spectrum;
