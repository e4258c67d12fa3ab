//! The coarse problem `E = Z^T W S Z`. The columns of `Z` are a few polynomials on each interface,
//! and `W` holds the weights of the unknowns.
//!
//! A subdomain solve passes information only to the neighbours. The coarse problem supplies the
//! rest: the constant in each floating subdomain, and the errors that span many subdomains.

use std::cell::RefCell;
use std::ops::Range;

use zakros_linalg_core::{Csr, Preconditioner, SparseLu, Vector};

use crate::Error;
use crate::interface::{Interface, Local, Share, Side, Stage, System};
use crate::points::products;
use crate::processes::agreed;
use zakros_linalg_core::tensor::Block;

/// The least and the greatest number of polynomials along one axis of an interface, in 1, 2 and 3
/// dimensions.
///
/// Starting from the least, an axis gets one more for each time that a length fits into it: the
/// depth of the thinner subdomain, or four widths of a boundary layer if that is less. It also gets
/// one more for each fourfold refinement, to offset the logarithmic growth of the condition number
/// that cross points cause.
const DEGREES: [[usize; 2]; 3] = [[1, 1], [4, 24], [3, 8]];

pub(crate) struct Coarse {
    /// The polynomials of each interface, orthonormal under its weights. The first is 1.
    modes: Vec<Vec<Vec<f64>>>,
    /// The indices of each interface's polynomials in the coarse problem.
    ranges: Vec<Range<usize>>,
    /// This process's part of `S Z`.
    blocks: Vec<SideColumns>,
    inverse: RefCell<SparseLu<f64>>,
}

/// The fluxes of one subdomain on one interface, for the polynomials of all its interfaces.
struct SideColumns {
    interface: usize,
    end: usize,
    columns: Vec<(usize, Vec<f64>)>,
}

impl Coarse {
    /// `None` if there is no interface.
    pub fn new(system: &System<'_>) -> Result<Option<Self>, Error> {
        let rates = decay_rates(system);
        let modes: Vec<_> =
            system.interfaces.iter().map(|interface| modes(interface, &rates)).collect();
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for modes in &modes {
            let start = ranges.last().map_or(0, |range| range.end);
            ranges.push(start..start + modes.len());
        }
        if ranges.is_empty() {
            return Ok(None);
        }
        let rtol = system.rtol;
        let blocks = system.each(&|local| blocks(local, &modes, &ranges, rtol))?;
        let blocks: Vec<SideColumns> = blocks.into_iter().flatten().collect();
        let inverse = matrix(system, &modes, &ranges, &blocks).and_then(|e| Ok(SparseLu::new(&e)?));
        let inverse = RefCell::new(agreed(system.processes, inverse)?);
        Ok(Some(Self { modes, ranges, blocks, inverse }))
    }

    /// Returns `z = Z E^-1 Z^T W r` and `S z`. The latter needs no subdomain solve, as `S Z` is
    /// stored.
    pub fn correct(&self, system: &System<'_>, r: &[f64]) -> Result<[Vec<f64>; 2], Error> {
        let interfaces = || system.interfaces.iter().zip(&self.modes);
        let of = |(interface, modes): (&Interface, &Vec<Vec<f64>>)| {
            moments(system, interface, modes, &r[interface.range.clone()])
        };
        let moments: Vec<f64> = interfaces().flat_map(of).collect();
        let (mut y, mut z) = (vec![0.0; moments.len()], vec![0.0; r.len()]);
        self.inverse.borrow_mut().apply(&moments, &mut y)?;
        for ((interface, modes), range) in interfaces().zip(&self.ranges) {
            modes
                .iter()
                .zip(&y[range.clone()])
                .for_each(|(mode, &y)| z[interface.range.clone()].axpy(y, mode));
        }
        let share = |block: &SideColumns| -> Share {
            let range = &system.interfaces[block.interface].range;
            let mut flux = vec![0.0; range.len()];
            block.columns.iter().for_each(|(column, values)| flux.axpy(y[*column], values));
            (range.start, flux)
        };
        let mut product = system.total(r.len(), self.blocks.iter().map(share));
        system.pin(&z, &mut product);
        Ok([z, product])
    }
}

/// `Z^T W values` on one interface.
fn moments(
    system: &System<'_>,
    interface: &Interface,
    modes: &[Vec<f64>],
    values: &[f64],
) -> Vec<f64> {
    let mut weighted = vec![0.0; values.len()];
    weighted.set_product(&system.weights[interface.range.clone()], values);
    modes.iter().map(|mode| mode.dot(&weighted)).collect()
}

/// For each subdomain, the steepest slope on its interfaces when `g = 1`. This estimates the decay
/// rate of its boundary layers.
fn decay_rates(system: &System<'_>) -> Vec<f64> {
    let mut rates = vec![0.0f64; system.subdomains.len()];
    for (interface, resistances) in system.interfaces.iter().zip(system.resistances.chunks(2)) {
        for end in 0..2 {
            let slope =
                resistances[end] * (interface.conductivity() / interface.conductivities[end]);
            rates[interface.between[end]] = rates[interface.between[end]].max(slope.abs());
        }
    }
    rates
}

fn modes(interface: &Interface, rates: &[f64]) -> Vec<Vec<f64>> {
    let ([least, most], weights) =
        (DEGREES[interface.points.dimension - 1], interface.axis_weights());
    // A cut has matching meshes and makes many boxes, so there the further polynomials cost more solves
    // than they save.
    let most = if interface.is_inner { least } else { most };
    let lists = [0, 1, 2].map(|axis| {
        let (points, [low, high]) = (&interface.points.axes[axis], interface.bounds[axis]);
        let layers = interface.between.map(|subdomain| rates[subdomain] * 0.25);
        let rate = layers.into_iter().fold(1.0 / interface.depth, f64::max);
        let levels = (points.len() / 4).max(1).ilog(4) as usize;
        let count = (least + levels).saturating_add(((high - low) * rate).round() as usize);
        let places: Vec<f64> =
            points.iter().map(|x| 2.0 * (x - low) / (high - low) - 1.0).collect();
        polynomials(&places, &weights[axis], count.min(most).min(points.len()))
    });
    let counts = lists.each_ref().map(Vec::len);
    let is_low = |degrees: &[usize; 3]| {
        (0..3).map(|a| degrees[a] as f64 / counts[a] as f64).sum::<f64>() < 0.999
    };
    let mode =
        |degrees: [usize; 3]| products([0, 1, 2].map(|a| &lists[a][degrees[a]][..])).collect();
    Block::of_shape(counts).indices().filter(is_low).map(mode).collect()
}

/// The first `count` polynomials that are orthonormal under the weights.
fn polynomials(places: &[f64], weights: &[f64], count: usize) -> Vec<Vec<f64>> {
    let inner = |a: &[f64], b: &[f64]| {
        a.iter().zip(b).zip(weights).map(|((a, b), w)| a * b * w).sum::<f64>()
    };
    let mut list = vec![vec![1.0; places.len()]];
    while list.len() < count {
        let mut next: Vec<f64> =
            list[list.len() - 1].iter().zip(places).map(|(p, x)| p * x).collect();
        for earlier in list.iter().chain(&list) {
            let part = inner(&next, earlier);
            next.axpy(-part, earlier);
        }
        let size = inner(&next, &next).sqrt();
        next.scale(1.0 / size);
        list.push(next);
    }
    list
}

fn blocks(
    local: &mut Local,
    modes: &[Vec<Vec<f64>>],
    ranges: &[Range<usize>],
    rtol: f64,
) -> Result<Vec<SideColumns>, Error> {
    let empty =
        |side: &Side| SideColumns { interface: side.interface, end: side.end, columns: Vec::new() };
    let mut blocks: Vec<SideColumns> = local.sides.iter().map(empty).collect();
    for source in 0..blocks.len() {
        let interface = blocks[source].interface;
        for (column, mode) in ranges[interface].clone().zip(&modes[interface]) {
            let data = |side: &Side| (side.interface == interface).then(|| mode.clone());
            let response = local.solve(Stage::Dirichlet, rtol, &data)?;
            for (block, side) in blocks.iter_mut().zip(&response.local.sides) {
                block.columns.push((column, response.fluxes(side)?));
            }
        }
    }
    Ok(blocks)
}

/// Assembles `E`. Every process lists the entries in the same order, block after block, and fills
/// in its own, so that one sum over the processes completes the matrix.
fn matrix(
    system: &System<'_>,
    modes: &[Vec<Vec<f64>>],
    ranges: &[Range<usize>],
    blocks: &[SideColumns],
) -> Result<Csr<f64>, Error> {
    let mut columns = vec![Vec::new(); system.subdomains.len()];
    for (interface, range) in system.interfaces.iter().zip(ranges) {
        interface.between.iter().for_each(|&subdomain| columns[subdomain].extend(range.clone()));
    }
    let (mut starts, mut places) = (Vec::new(), Vec::new());
    for (interface, rows) in system.interfaces.iter().zip(ranges) {
        for subdomain in interface.between {
            starts.push(places.len());
            places
                .extend(columns[subdomain].iter().flat_map(|&j| rows.clone().map(move |i| (i, j))));
        }
    }
    let share = |SideColumns { interface, end, columns }: &SideColumns| {
        let of = |(_, flux): &(usize, Vec<f64>)| {
            moments(system, &system.interfaces[*interface], &modes[*interface], flux)
        };
        (starts[2 * interface + end], columns.iter().flat_map(of).collect())
    };
    let values = system.total(places.len(), blocks.iter().map(share));
    let pin = system.pinned().map(|(_, stiffness)| (0, 0, stiffness));
    let entries = places.into_iter().zip(values).map(|((i, j), value)| (i, j, value)).chain(pin);
    let n = ranges.last().map_or(0, |range| range.end);
    Ok(Csr::from_triplets(n, n, entries)?)
}
