//! All the subdomains together.
//!
//! Every flux here is divided by the sum of the conductivities on its interface, so that it has the
//! size of a slope in any material. `S g` is the jump in flux when the interfaces have the values
//! `g` and all other data are zero. A subdomain floats if a constant solves its problem with no
//! data.

use std::cell::RefCell;

use zakros_linalg_core::kernels::serial::larger;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::{self as core, Vector};

use super::{Interface, Local, Side, Stage};
use crate::processes::agreed;
use crate::{Error, Processes, Subdomain};

/// A subdomain floats if `g = 1` leaves a mean slope of at most `FLOATING / diameter` on each of
/// its interfaces.
const FLOATING: f64 = 1e-8;
/// The tightest tolerance that a subdomain is asked for.
const TIGHTEST: f64 = 1e-13;

/// One subdomain's contribution to a vector: a starting index, and the values to add from there.
pub(crate) type Share = (usize, Vec<f64>);

pub(crate) struct System<'p> {
    pub processes: &'p dyn Processes,
    pub subdomains: Vec<Subdomain>,
    pub interfaces: Vec<Interface>,
    /// The share of its interface that belongs to each unknown.
    pub weights: Vec<f64>,
    /// The tolerance of the solves on which the solution depends.
    pub rtol: f64,
    /// For each end of each interface, the typical flux for `g = 1`.
    pub resistances: Vec<f64>,
    /// Whether a constant solves the problem of each subdomain with no data.
    pub floating: Vec<bool>,
    /// The largest mean slope on an interface for `g = 1`, times its box's diameter. It is small if the
    /// region is well insulated.
    leak: f64,
    /// Whether nothing at all fixes the level of `u`.
    is_free: bool,
    locals: RefCell<Vec<Local>>,
    /// The original of the last error that `lower` converted, kept for `raise`.
    cause: RefCell<Option<Error>>,
}

impl<'p> System<'p> {
    /// Finds the interfaces and sets up the Dirichlet solvers, for jumps down to `rtol`.
    pub fn new(
        (subdomains, periodic): (&[Subdomain], [bool; 3]),
        processes: &'p dyn Processes,
        rtol: f64,
    ) -> Result<Self, Error> {
        let interfaces = Interface::find(subdomains, periodic)?;
        let mut ends = vec![Vec::new(); subdomains.len()];
        for (number, interface) in interfaces.iter().enumerate() {
            (0..2).for_each(|end| ends[interface.between[end]].push((number, end)));
        }
        let owned: Vec<usize> = (0..subdomains.len())
            .filter(|&index| processes.owns(subdomains[index].origin.0))
            .collect();
        let build = |index: usize| Local::new((index, subdomains), &ends[index], &interfaces);
        let locals: Vec<_> = tasks::map(owned, build);
        let mut system = Self {
            processes,
            subdomains: subdomains.to_vec(),
            weights: interfaces.iter().flat_map(Interface::weights).collect(),
            rtol: (1e-4 * rtol).clamp(TIGHTEST, 1e-10),
            resistances: Vec::new(),
            floating: Vec::new(),
            leak: 1.0,
            is_free: false,
            locals: RefCell::new(agreed(processes, locals.into_iter().collect())?),
            cause: RefCell::new(None),
            interfaces,
        };
        system.probe()?;
        Ok(system)
    }

    /// Sets `resistances`, `floating`, `leak` and `is_free`, from a solve with `g = 1`.
    fn probe(&mut self) -> Result<(), Error> {
        let (ends, count) = (2 * self.interfaces.len(), self.subdomains.len());
        let mut found = self.gather(ends + count, &|local| {
            let response = local
                .solve(Stage::Dirichlet, TIGHTEST, &|side| Some(vec![1.0; side.range.len()]))?;
            let (mut shares, mut leak) = (Vec::new(), f64::from(ends == 0));
            for side in &response.local.sides {
                let mut fluxes = response.fluxes(side)?;
                let mean = fluxes.iter().sum::<f64>() / fluxes.len() as f64;
                leak = larger(leak, mean.abs() * response.local.subdomain.diameter() / side.share);
                // Take the median, because the flux is singular beside a Dirichlet wall.
                fluxes.sort_by(f64::total_cmp);
                shares.push((2 * side.interface + side.end, vec![fluxes[fluxes.len() / 2]]));
            }
            shares.push((ends + response.local.index, vec![leak]));
            Ok(shares)
        })?;
        let leaks = found.split_off(ends);
        self.floating = leaks.iter().map(|&leak| leak <= FLOATING).collect();
        self.leak = leaks.max_norm();
        self.resistances = found;
        // A weak hold on `u` looks like none to the probe, but still decides the level.
        let anchors = |local: &mut Local| Ok(vec![(0, vec![f64::from(local.is_anchored())])]);
        self.is_free = self.leak <= FLOATING && self.gather(1, &anchors)?[0] == 0.0;
        Ok(())
    }

    /// Whether something fixes the level of `u`, but so weakly that every subdomain floats, or that an
    /// `unchecked` relative jump in flux outweighs a tenth of it.
    pub fn is_barely_anchored(&self, unchecked: f64) -> bool {
        !self.is_free && self.leak <= (10.0 * unchecked).clamp(FLOATING, 0.01)
    }

    /// About the factor by which rounding is amplified in the level of the region, or in that of a
    /// floating box that conducts better than its neighbour.
    pub fn sensitivity(&self) -> f64 {
        let contrasts = self.interfaces.iter().flat_map(|interface| {
            let floating = (0..2).filter(|&end| self.floating[interface.between[end]]);
            floating.map(|end| interface.conductivities[end] / interface.conductivities[1 - end])
        });
        contrasts.fold(if self.is_free { 1.0 } else { self.leak.recip().max(1.0) }, f64::max)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.weights.len()
    }

    /// For each box and face, whether no interface lies on it.
    pub fn outer_faces(&self) -> Vec<[bool; 6]> {
        let mut outer = vec![[true; 6]; self.subdomains.len()];
        for interface in &self.interfaces {
            (0..2)
                .for_each(|end| outer[interface.between[end]][interface.face(end).index()] = false);
        }
        outer
    }

    /// Runs `work` on this process's subdomains in parallel. It fails in all processes or in none.
    pub fn each<T: Send>(
        &self,
        work: &(dyn Fn(&mut Local) -> Result<T, Error> + Sync),
    ) -> Result<Vec<T>, Error> {
        let outcomes: Vec<_> = tasks::map(self.locals.borrow_mut().iter_mut(), work);
        agreed(self.processes, outcomes.into_iter().collect())
    }

    /// The sum of the shares of all processes.
    pub fn total(&self, len: usize, shares: impl IntoIterator<Item = Share>) -> Vec<f64> {
        let mut sum = vec![0.0; len];
        for (start, values) in shares {
            sum[start..start + values.len()]
                .iter_mut()
                .zip(values)
                .for_each(|(sum, value)| *sum += value);
        }
        self.processes.sum(&mut sum);
        sum
    }

    /// The sum of what `work` gives for every subdomain.
    pub fn gather(
        &self,
        len: usize,
        work: &(dyn Fn(&mut Local) -> Result<Vec<Share>, Error> + Sync),
    ) -> Result<Vec<f64>, Error> {
        Ok(self.total(len, self.each(work)?.into_iter().flatten()))
    }

    /// `S g`, with [`pin`](Self::pin).
    pub fn apply(&self, g: &[f64]) -> Result<Vec<f64>, Error> {
        let rtol = self.rtol;
        let mut jump = self.gather(self.size(), &|local| {
            let response = local
                .solve(Stage::Dirichlet, rtol, &|side| Some(g[side.range.clone()].to_vec()))?;
            let share = |side: &Side| Ok((side.range.start, response.fluxes(side)?));
            response.local.sides.iter().map(share).collect()
        })?;
        self.pin(g, &mut jump);
        Ok(jump)
    }

    /// Whether the solution is known only up to a constant.
    pub fn floats(&self) -> bool {
        self.is_free
    }

    /// If the solution floats, one interface is used to fix the free constant. Returns that
    /// interface, and the flux that `pin` adds there when `g` has a mean of 1.
    pub fn pinned(&self) -> Option<(&Interface, f64)> {
        let first = self.interfaces.first().filter(|_| self.floats())?;
        Some((first, 1.0 / first.depth))
    }

    /// If the solution floats, `S` is singular. This makes it nonsingular by adding to the pinned
    /// interface a flux proportional to the mean of `g` there.
    pub fn pin(&self, g: &[f64], jump: &mut [f64]) {
        if let Some((interface, stiffness)) = self.pinned() {
            let flux = stiffness * self.mean(interface, g);
            jump[interface.range.clone()].iter_mut().for_each(|jump| *jump += flux);
        }
    }

    pub fn mean(&self, interface: &Interface, vector: &[f64]) -> f64 {
        vector[interface.range.clone()].dot(&self.weights[interface.range.clone()])
    }

    /// The square root of the sum, over the interfaces, of the mean square of `vector` on each.
    pub fn norm(&self, vector: &[f64]) -> f64 {
        vector
            .iter()
            .zip(&self.weights)
            .map(|(value, weight)| value * weight.sqrt())
            .collect::<Vec<_>>()
            .norm()
    }

    /// The vector that holds `value(interface)` at every unknown of each interface.
    pub fn spread(&self, value: impl Fn(&Interface) -> f64) -> Vec<f64> {
        self.interfaces
            .iter()
            .flat_map(|interface| vec![value(interface); interface.range.len()])
            .collect()
    }

    /// Converts an error to the type that a Krylov method can return, and keeps the original.
    pub fn lower(&self, error: Error) -> core::Error {
        let lowered = core::Error::Backend(error.to_string());
        self.cause.replace(Some(error));
        lowered
    }

    /// Undoes `lower` on an error that a Krylov method returned.
    pub fn raise(&self, error: core::Error) -> Error {
        self.cause
            .take()
            .filter(|cause| core::Error::Backend(cause.to_string()) == error)
            .unwrap_or(error.into())
    }
}
