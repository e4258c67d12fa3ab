//! Interface relaxation with the subdomains dealt out to the ranks.

use zakros_linalg_core as core;
use zakros_multidomain::{Error, Processes};

use crate::World;

/// Pass the world to `InterfaceRelaxation::build_on`. Subdomain `s` goes to rank `s` modulo the
/// ranks.
impl Processes for World {
    fn owns(&self, subdomain: usize) -> bool {
        subdomain % self.size() == self.rank()
    }

    fn sum(&self, values: &mut [f64]) {
        World::sum(self, values);
    }

    fn agree(&self, outcome: Result<(), Error>) -> Result<(), Error> {
        let outcome = outcome.map_err(|error| core::Error::Backend(error.to_string()));
        World::agree(self, outcome).map_err(|error| Error::Process(error.to_string()))
    }
}
