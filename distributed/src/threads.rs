//! How many threads a rank may use.

use mpi::collective::SystemOperation;
use mpi::environment::{Threading, threading_support};
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use zakros_linalg_core::kernels::tasks;

/// Cores with higher numbers are not looked at.
const MOST_CORES: usize = 4096;

/// This rank's share of the cores, or 1 if MPI allows no second thread. Unless `RAYON_NUM_THREADS`
/// says otherwise, it also becomes the size of the pool.
pub(crate) fn size_the_pool(ranks: &SimpleCommunicator) -> usize {
    let share = share_of_cores(ranks);
    if threading_support() == Threading::Single {
        tasks::set_default_threads(1);
        return 1;
    } else if std::env::var_os("RAYON_NUM_THREADS").is_none() {
        tasks::set_default_threads(share);
    }
    share
}

/// Each core counts in equal parts for the ranks that may run on it.
fn share_of_cores(ranks: &SimpleCommunicator) -> usize {
    let available = std::thread::available_parallelism().map_or(1, usize::from);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed:"));
    let mut own = mask.map_or(vec![1; available], cores_in);
    own.resize(MOST_CORES, 0);
    let mut users = vec![0u32; MOST_CORES];
    ranks.split_shared(0).all_reduce_into(&own[..], &mut users[..], SystemOperation::sum());
    let parts: Vec<f64> = own
        .iter()
        .zip(users)
        .filter(|core| *core.0 > 0)
        .map(|core| 1.0 / f64::from(core.1))
        .collect();
    // A container's quota can leave fewer cores available than the mask shows.
    let mean = parts.iter().sum::<f64>() / parts.len().max(1) as f64;
    ((mean * available as f64 + 1e-9) as usize).max(1)
}

/// 1 or 0 for each core, from a mask in hexadecimal digits that has core 0 last.
fn cores_in(mask: &str) -> Vec<u32> {
    let digits = mask.chars().rev().filter_map(|digit| digit.to_digit(16));
    digits.flat_map(|digit| (0..4).map(move |bit| digit >> bit & 1)).collect()
}
