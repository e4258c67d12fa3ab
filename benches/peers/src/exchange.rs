//! A system as raw arrays in a folder, where every contestant reads it and leaves its `x`.

use std::fs;
use std::path::Path;

use bytemuck::{Pod, cast_slice, pod_read_unaligned};
use zakros::{Csr, Scalar};

use crate::Outcome;

pub fn write_system(folder: &Path, a: &Csr<f64>, b: &[f64]) -> Outcome<()> {
    fs::write(folder.join("offsets"), cast_slice(a.offsets()))?;
    fs::write(folder.join("indices"), cast_slice(a.indices()))?;
    fs::write(folder.join("values"), cast_slice(a.values()))?;
    Ok(fs::write(folder.join("b"), cast_slice(b))?)
}

pub fn read_system<T: Scalar + Pod>(folder: &Path) -> Outcome<(Csr<T>, Vec<T>)> {
    let b: Vec<T> = read(folder, "b")?;
    Ok((
        Csr::new(
            b.len(),
            read(folder, "offsets")?,
            read(folder, "indices")?,
            read(folder, "values")?,
        )?,
        b,
    ))
}

/// Leaves `x` to be checked, if there is a system to check it against.
pub fn write_solution<T: Pod>(folder: &Path, x: impl FnOnce() -> Outcome<Vec<T>>) -> Outcome<()> {
    if folder.join("b").exists() {
        fs::write(folder.join("x"), cast_slice(&x()?))?;
    }
    Ok(())
}

pub fn read<T: Pod>(folder: &Path, name: &str) -> Outcome<Vec<T>> {
    Ok(fs::read(folder.join(name))?.chunks_exact(size_of::<T>()).map(pod_read_unaligned).collect())
}
