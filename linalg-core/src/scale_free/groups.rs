//! A matrix whose unknowns fall into several groups, each with one magnitude.

use crate::kernels::memory;
use crate::sparse::Lists;
use crate::{Csr, Error};

#[derive(Clone, Debug)]
pub struct Groups {
    /// The absolute values of the entries, and their transpose.
    pub sizes: Csr<f64>,
    pub by_column: Csr<f64>,
    /// The unknowns of each group, and the group of each unknown.
    pub members: Lists,
    pub labels: Vec<u32>,
}

impl Groups {
    pub fn new(sizes: Csr<f64>, members: Lists) -> Result<Self, Error> {
        Ok(Self { by_column: sizes.transpose()?, labels: members.labels(), sizes, members })
    }

    /// The largest of `values` in each group.
    pub fn largest(&self, values: &[f64]) -> Result<Vec<f64>, Error> {
        let of =
            |k: usize| self.members.of(k).iter().map(|&j| values[j as usize]).fold(0.0, f64::max);
        memory::tabulate(self.members.len(), 2, of)
    }

    /// For each unknown, the value of its group.
    pub fn spread(&self, values: &[f64]) -> Result<Vec<f64>, Error> {
        memory::tabulate(self.labels.len(), 1, |j| values[self.labels[j] as usize])
    }
}
