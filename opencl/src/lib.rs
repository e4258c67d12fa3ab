//! Vectors, operators and multigrid that stay on an OpenCL device, in `f32` or `f64`.
//!
//! This crate holds no method. It implements the core traits, so every Krylov method, and the Jacobi
//! and Chebyshev preconditioners, run on a device as they are. Only scalars cross in an iteration.
//!
//! It is checked on a CPU device (PoCL), and makes no claim about its speed on a GPU.
//!
//! ```
//! use zakros::prelude::*;
//! use zakros_opencl::{Device, DeviceAmg, DeviceCsr};
//!
//! let poisson = Stencil::poisson(&[50, 50])?;
//! let device = Device::<f64>::new()?;
//! let (a, b) = (DeviceCsr::new(&device, &poisson)?, device.upload(&vec![1.0; 2500])?);
//! let solution = Cg::new().solve(&a, &mut DeviceAmg::new().build(&a)?, &b)?;
//! assert!(solution.report.iterations < 20);
//! let x: Vec<f64> = solution.x.download()?;
//! # Ok::<(), zakros::Error>(())
//! ```

mod collocation;
mod csr;
mod device;
mod multigrid;
mod null_space;
mod runtime;
mod selection;
mod traffic;
mod vector;

pub use collocation::{DeviceCollocation, DeviceCollocationCycle};
pub use csr::DeviceCsr;
pub use device::Device;
pub use multigrid::DeviceAmg;
pub use runtime::DeviceReal;
pub use selection::DeviceInfo;
pub use traffic::Traffic;
pub use vector::DeviceVector;

/// The examples of the manual's page, compiled as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/opencl.md")]
mod manual {}
