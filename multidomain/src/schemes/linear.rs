//! The linear schemes, each as a map `M^-1` from a jump in flux to a change of the values.
//!
//! Subtracting the Dirichlet solution from the subdomain problems of a published scheme leaves
//! problems whose only data are the jumps. So every scheme can be written `g -= M^-1 jump`, and all
//! have the same fixed point.

use super::Scheme;
use super::coarse::Coarse;
use super::damping::best_step;
use crate::interface::{Interface, Local, Share, Side, Stage, System};
use crate::subdomain::bounds;
use crate::{Error, Given};

/// The Neumann problem of a floating subdomain is singular, so it is given `u_n + sigma u` instead,
/// with `sigma = GROUNDING / diameter`. A coarse problem corrects the constant, and so allows a
/// smaller `sigma`.
const GROUNDING: f64 = 1.0;
const GROUNDING_WITH_COARSE: f64 = 0.1;

pub(crate) struct Linear {
    rule: Rule,
    /// The factor on the whole correction.
    step: f64,
    pub parameter: Option<f64>,
    pub coarse: Option<Coarse>,
}

enum Rule {
    Diagonal,
    /// Neumann solves on both sides. They are weighted by the `alpha` of `Ave` if it is given, and
    /// otherwise by each side's share of the conductivity.
    Neumann(Option<f64>),
    /// Two Robin exchanges, with this `lambda`.
    Robin(f64),
    /// The turn of each subdomain in the sweep.
    Sweep(Vec<usize>),
}

impl Linear {
    /// Sets up the scheme's subdomain problems, and chooses its parameter unless it is given.
    ///
    /// For a nonlinear scheme, this sets up the `Geo` step with which it starts.
    pub fn new(system: &System<'_>, scheme: Scheme, given: Option<f64>) -> Result<Self, Error> {
        let rule = match scheme {
            Scheme::Geo | Scheme::New | Scheme::Sho => Rule::Diagonal,
            Scheme::Auto | Scheme::Spo => Rule::Neumann(None),
            Scheme::Ave => Rule::Neumann(given),
            Scheme::Rob => Rule::Robin(given.unwrap_or_else(|| mean_frequency(&system.interfaces))),
            Scheme::Sco => Rule::Sweep(turns(system)),
        };
        let mut linear = Self { rule, step: 1.0, parameter: given, coarse: None };
        linear.prepare(system, scheme)?;
        let best = |linear: &Self| best_step(system, |r| linear.apply(system, r, system.rtol));
        match (scheme, given) {
            (Scheme::Auto, _) => linear.coarse = Coarse::new(system)?,
            (Scheme::Ave | Scheme::Rob, Some(_)) => {}
            (Scheme::Ave | Scheme::Rob, None) => linear.step = best(&linear)?.min(1.0),
            (_, Some(step)) => linear.step = step,
            (_, None) => {
                linear.step = best(&linear)?;
                linear.parameter = Some(linear.step);
            }
        }
        if let Rule::Robin(lambda) = linear.rule {
            linear.parameter = Some(lambda);
        }
        Ok(linear)
    }

    fn prepare(&self, system: &System<'_>, scheme: Scheme) -> Result<(), Error> {
        let System { interfaces, resistances, floating, .. } = system;
        let rule = &self.rule;
        let conditions = |local: &Local| {
            let diameter = local.subdomain.diameter();
            let neumann =
                Given::Slope(if floating[local.index] { GROUNDING / diameter } else { 0.0 });
            let is_last =
                |turns: &[usize]| local.sides.iter().all(|side| follows(turns, interfaces, side));
            let given = |side: &Side| match rule {
                Rule::Diagonal => Given::Value,
                Rule::Neumann(_) if scheme == Scheme::Auto => {
                    Given::Slope(balance(local, side, resistances))
                }
                Rule::Neumann(_) => neumann,
                Rule::Robin(lambda) => Given::Slope(lambda * side.contrast),
                Rule::Sweep(turns) if is_last(turns) => neumann,
                Rule::Sweep(turns) if follows(turns, interfaces, side) => Given::Slope(0.0),
                Rule::Sweep(_) => Given::Value,
            };
            local.sides.iter().map(given).collect::<Vec<_>>()
        };
        system.each(&|local| local.prepare(&conditions(local))).map(drop)
    }

    /// `M^-1 r`, with the subdomains solved to `rtol`, and without the coarse problem.
    pub fn apply(&self, system: &System<'_>, r: &[f64], rtol: f64) -> Result<Vec<f64>, Error> {
        let z = match &self.rule {
            Rule::Diagonal => scaled(2.0, r),
            Rule::Neumann(alpha) => system.gather(r.len(), &|local| {
                // The published weights `alpha` and `beta` are equal here, which gives either side
                // the weight `alpha (1 - alpha)`. `weight` is applied twice, hence the root.
                let weight =
                    |side: &Side| alpha.map_or(side.share, |alpha| (alpha * (1.0 - alpha)).sqrt());
                let data = |side: &Side| scaled(weight(side), &r[side.range.clone()]);
                respond(local, (rtol, None), &data, &|side| (side.range.start, weight(side)))
            })?,
            Rule::Robin(lambda) => exchange_twice(system, *lambda, r, rtol)?,
            Rule::Sweep(turns) => sweep(system, turns, r, rtol)?,
        };
        Ok(scaled(self.step, &z))
    }
}

fn scaled(factor: f64, values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

/// Solves the auxiliary problem with `flux` given on each side, and returns `u` on the sides.
/// `target` says where each side's values go in the result, and with what weight.
///
/// A Robin problem passes its `lambda`, so that `u` is corrected for data too fine for the mesh.
fn respond(
    local: &mut Local,
    (rtol, lambda): (f64, Option<f64>),
    flux: &dyn Fn(&Side) -> Vec<f64>,
    target: &dyn Fn(&Side) -> (usize, f64),
) -> Result<Vec<Share>, Error> {
    let slopes = |side: &Side| scaled(1.0 / side.share, &flux(side));
    let response = local.solve(Stage::Auxiliary, rtol, &|side| Some(slopes(side)))?;
    let share = |side: &Side| {
        let ((start, weight), mut u) = (target(side), response.values(side));
        if let Some(lambda) = lambda {
            side.add_lost(&slopes(side), lambda * side.contrast, &mut u);
        }
        (start, scaled(weight, &u))
    };
    Ok(response.local.sides.iter().map(share).collect())
}

/// Chooses `sigma` in `u_n + sigma u`, so that a constant on the face drives about as much flux in
/// this subdomain as it does in those beyond the face.
///
/// With `sigma = 0` a Neumann solve overshoots at an inflow, beside a strong reaction term, and in
/// a floating subdomain. One `sigma` serves the whole face, which keeps the problem separable.
fn balance(local: &Local, side: &Side, resistances: &[f64]) -> f64 {
    let floor = GROUNDING_WITH_COARSE / local.subdomain.diameter();
    let shortfall = |side: &Side| {
        let [own, other] =
            [side.end, 1 - side.end].map(|end| resistances[2 * side.interface + end]);
        let wanted = (other / side.share.max(1.0 - side.share)).max(floor);
        // The resistances count what a flow carries across the face, and `u_n` alone does not.
        (wanted - own.max(0.0) / side.share).max(0.0) + side.carried()
    };
    let sigma = local
        .sides
        .iter()
        .filter(|other| other.face == side.face)
        .map(shortfall)
        .fold(0.0, f64::max);
    if sigma < 0.5 * floor { 0.0 } else { sigma }
}

/// The geometric mean of the lowest and highest frequencies that the interfaces carry.
fn mean_frequency(interfaces: &[Interface]) -> f64 {
    let (mut low, mut high) = (f64::INFINITY, 0.0f64);
    for interface in interfaces {
        let lowest = |axis: usize| interface.frequencies(axis)[0];
        let highest = |axis: usize| interface.frequencies(axis)[1];
        low = low.min(
            interface.tangents().map(lowest).reduce(f64::min).unwrap_or(1.0 / interface.depth),
        );
        high = interface.tangents().map(highest).fold(high.max(1.0 / interface.depth), f64::max);
    }
    if interfaces.is_empty() { 1.0 } else { low.sqrt() * high.sqrt() }
}

/// Two rounds of Robin solves. Each side's Robin coefficient is `lambda` times the other side's
/// conductivity, so the data of the second round reduce to `lambda` times the other side's `u`.
fn exchange_twice(
    system: &System<'_>,
    lambda: f64,
    r: &[f64],
    rtol: f64,
) -> Result<Vec<f64>, Error> {
    let n = r.len();
    let crossed = system.gather(2 * n, &|local| {
        let other_half = |side: &Side| ((1 - side.end) * n + side.range.start, lambda);
        respond(local, (rtol, Some(lambda)), &|side| r[side.range.clone()].to_vec(), &other_half)
    })?;
    system.gather(n, &|local| {
        let own_half = |side: &Side| crossed[side.end * n..][side.range.clone()].to_vec();
        respond(local, (rtol, Some(lambda)), &own_half, &|side| (side.range.start, side.share))
    })
}

/// Gives each subdomain its turn in the sweep. Of two neighbours the poorer conductor goes first,
/// or the one on the left if they are equal. Each takes the earliest turn that this allows.
fn turns(system: &System<'_>) -> Vec<usize> {
    let key = |index: usize| {
        let subdomain = &system.subdomains[index];
        let sides = system
            .interfaces
            .iter()
            .flat_map(|interface| interface.between.into_iter().zip(interface.conductivities));
        (
            sides.filter(|side| side.0 == index).map(|side| side.1).fold(0.0, f64::max),
            bounds(subdomain.mesh()).map(|[low, _]| low),
        )
    };
    let keys: Vec<_> = (0..system.subdomains.len()).map(key).collect();
    let key = |index: usize| keys[index];
    let ordered = |interface: &Interface| {
        let [a, b] = interface.between;
        if key(a) < key(b) { [a, b] } else { [b, a] }
    };
    let mut pairs: Vec<[usize; 2]> = system.interfaces.iter().map(ordered).collect();
    pairs.sort_by(|p, q| key(p[0]).partial_cmp(&key(q[0])).unwrap_or(std::cmp::Ordering::Equal));
    let mut turns = vec![0; system.subdomains.len()];
    pairs.into_iter().for_each(|[first, next]| turns[next] = turns[next].max(turns[first] + 1));
    turns
}

/// Whether this side's turn comes after that of the other.
fn follows(turns: &[usize], interfaces: &[Interface], side: &Side) -> bool {
    let between = interfaces[side.interface].between;
    turns[between[side.end]] > turns[between[1 - side.end]]
}

/// The Dirichlet-Neumann sweep. Each subdomain takes the jump left by its earlier neighbours as
/// Neumann data, and the flux that results changes the jump that its later neighbours see.
fn sweep(system: &System<'_>, turns: &[usize], r: &[f64], rtol: f64) -> Result<Vec<f64>, Error> {
    let (n, interfaces) = (r.len(), &system.interfaces);
    // The first `n` entries hold the correction, and the other `n` the jump that is left.
    let mut state = [&vec![0.0; n], r].concat();
    for turn in 1..=turns.iter().copied().max().unwrap_or(0) {
        let change = system.gather(2 * n, &|local| {
            if turns[local.index] != turn {
                return Ok(Vec::new());
            }
            let slopes = |side: &Side| scaled(1.0 / side.share, &state[n..][side.range.clone()]);
            let data = |side: &Side| follows(turns, interfaces, side).then(|| slopes(side));
            let response = local.solve(Stage::Auxiliary, rtol, &data)?;
            let share = |side: &Side| match follows(turns, interfaces, side) {
                true => {
                    let mut u = response.values(side);
                    side.add_lost(&slopes(side), 0.0, &mut u);
                    Ok((side.range.start, u))
                }
                false => Ok((n + side.range.start, scaled(-1.0, &response.fluxes(side)?))),
            };
            response.local.sides.iter().map(share).collect()
        })?;
        state.iter_mut().zip(change).for_each(|(state, change)| *state += change);
    }
    state.truncate(n);
    Ok(state)
}
