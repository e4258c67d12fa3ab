//! The devices of this machine, and the choice of one.

use std::sync::Mutex;

use opencl3::device::{CL_DEVICE_TYPE_ALL, CL_DEVICE_TYPE_GPU, Device};
use opencl3::platform::get_platforms;
use zakros_linalg_core::Error;

/// An OpenCL device, before it is opened.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// Its name.
    pub name: String,
    /// Whether it is a GPU.
    pub is_gpu: bool,
    /// Whether it shares the host's memory, as a CPU or an integrated GPU does.
    pub is_integrated: bool,
    /// Whether it computes in `f64`.
    pub has_double: bool,
    /// The bytes of its memory. Lower it to make a [`Device`](crate::Device) keep to a share.
    pub memory: u64,
    /// The most bytes in one vector or array.
    pub largest_buffer: u64,
    pub(crate) handle: Device,
}

impl DeviceInfo {
    /// The devices of every platform: none if OpenCL is not installed.
    pub fn all() -> Vec<Self> {
        // A driver that is still starting up on another thread answers that it has no device.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        let describe = |handle: Device| {
            Some(Self {
                name: handle.name().ok()?,
                is_gpu: handle.dev_type().ok()? & CL_DEVICE_TYPE_GPU != 0,
                is_integrated: handle.host_unified_memory().unwrap_or(false),
                has_double: handle.double_fp_config().is_ok_and(|features| features != 0),
                memory: handle.global_mem_size().ok()?,
                largest_buffer: handle.max_mem_alloc_size().ok()?,
                handle,
            })
        };
        let platforms = get_platforms().unwrap_or_default();
        let ids = platforms
            .iter()
            .flat_map(|platform| platform.get_devices(CL_DEVICE_TYPE_ALL).unwrap_or_default());
        ids.map(Device::new).filter_map(describe).collect()
    }
}

/// Of those that have the precision: a discrete GPU, then an integrated one, then any other device.
///
/// Memory only breaks ties, since an integrated GPU counts much of the host's as its own.
pub(crate) fn best(devices: Vec<DeviceInfo>, needs_double: bool) -> Result<DeviceInfo, Error> {
    let names: Vec<String> = devices.iter().map(|device| device.name.clone()).collect();
    let able = devices.into_iter().filter(|device| device.has_double || !needs_double);
    able.max_by_key(|device| (device.is_gpu, !device.is_integrated, device.memory)).ok_or_else(
        || {
            Error::Backend(match names[..] {
                [] => "no OpenCL device was found; install your GPU's driver, or PoCL for the CPU"
                    .into(),
                _ => format!("no OpenCL device here has f64 ({}); use f32", names.join(", ")),
            })
        },
    )
}
