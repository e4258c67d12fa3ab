//! Carries a flux from the Gauss points of one mesh to those of another, and keeps its integral.
//!
//! Interpolation alone loses heat wherever the flux is rough, as it is at a corner. So each element of
//! the source hands its own integral to the elements of the target that it overlaps, in the shares that
//! interpolation suggests. Interpolation then gives only the slope within each element of the target.
//! For a smooth flux this changes nothing to fourth order.

use crate::interpolation::Taps;
use crate::subdomain::gauss_points;

/// The taps of each Gauss point of the elements between the nodes `to`, on those between `from`.
/// Both lists span the same interval.
pub(super) fn conserving(from: &[f64], to: &[f64], order: usize) -> Vec<Taps> {
    let inner = |nodes: &[f64]| gauss_points(nodes)[1..2 * nodes.len() - 1].to_vec();
    let sources = inner(from);
    let at = |x: f64| Taps::transfer(&sources, x, order);
    let integral = |ends: [f64; 2]| {
        let half = 0.5 * (ends[1] - ends[0]);
        inner(&ends).into_iter().fold(Taps::none(), |sum, x| sum.plus(half, &at(x)))
    };
    let mut integrals = vec![Taps::none(); to.len() - 1];
    for (element, x) in from.windows(2).enumerate() {
        let (width, first) =
            (x[1] - x[0], to[1..to.len() - 1].partition_point(|&node| node <= x[0]));
        let overlap = |target: usize| [x[0].max(to[target]), x[1].min(to[target + 1])];
        let parts: Vec<(usize, [f64; 2])> =
            (first..to.len() - 1).take_while(|&k| to[k] < x[1]).map(|k| (k, overlap(k))).collect();
        let guesses: Vec<Taps> = parts.iter().map(|&(_, ends)| integral(ends)).collect();
        let own = Taps { first: 2 * element, weights: vec![0.5 * width; 2] };
        let missing = guesses.iter().fold(own, |rest, guess| rest.plus(-1.0, guess));
        for ((target, [low, high]), guess) in parts.into_iter().zip(guesses) {
            integrals[target] =
                integrals[target].plus(1.0, &guess).plus((high - low) / width, &missing);
        }
    }
    let of_element = |(x, integral): (&[f64], Taps)| {
        let places = inner(x);
        let (mean, rise) = (
            Taps::none().plus(1.0 / (x[1] - x[0]), &integral),
            at(places[1]).plus(-1.0, &at(places[0])),
        );
        [-0.5, 0.5].map(|side| mean.plus(side, &rise))
    };
    to.windows(2).zip(integrals).flat_map(of_element).collect()
}
