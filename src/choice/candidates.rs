//! The pairs that `auto` tries, from the cheapest that should do to the most robust.

use super::pairs::objection;
use super::profile::{Profile, Structure};
use super::{Matrix, MethodName as M, PreconditionerName as P, Settings};
use crate::Scalar;

/// A method and a preconditioner, neither of them `auto`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Candidate {
    pub method: M,
    pub preconditioner: P,
    pub settings: Settings,
}

/// The pairs to try in turn, and what in the matrix suggests the first. What was named stays.
pub(super) fn candidates<T: Scalar>(wish: Candidate, a: &Matrix<T>) -> (Vec<Candidate>, String) {
    let Candidate { method, preconditioner, settings } = wish;
    if method.is_self_contained() {
        return (vec![Candidate { preconditioner: P::None, ..wish }], "as asked".into());
    } else if method != M::Auto && preconditioner != P::Auto {
        return (vec![wish], "as asked".into());
    }
    let profile = Profile::of(a);
    let pair = |method: M, preconditioner: P| Candidate { method, preconditioner, settings };
    let mut list: Vec<Candidate> = match (method, preconditioner) {
        (M::Auto, P::Auto) => ladder(&profile, settings),
        (M::Auto, _) => methods(&profile, preconditioner)
            .into_iter()
            .map(|method| pair(method, preconditioner))
            .collect(),
        _ => {
            let ladder =
                ladder(&profile, settings).into_iter().filter(|step| step.method != M::Direct);
            // These serve a method that can use nothing on the ladder.
            let plain =
                [P::Amg, P::None].into_iter().filter(|&m| m != P::Amg || method == M::Multigrid);
            let with_method = ladder.map(|step| Candidate { method, ..step });
            with_method.chain(plain.map(|m| pair(method, m))).collect()
        }
    };
    let mut seen = Vec::new();
    list.retain(|step| {
        let is_new = !seen.contains(step);
        seen.push(*step);
        is_new && objection(step.method, step.preconditioner, a, &step.settings).is_none()
    });
    (list, profile.to_string())
}

pub(super) fn ladder(profile: &Profile, settings: Settings) -> Vec<Candidate> {
    use Structure::*;
    let pair = |method: M, preconditioner: P| Candidate { method, preconditioner, settings };
    let first = match (profile.structure, profile.may_be_definite) {
        (Rectangular, _) => return vec![pair(M::Lsqr, P::None), pair(M::Lsqr, P::Jacobi)],
        (Grid, _) => [Some(P::Gmg), Some(P::Amg)],
        (SaddlePoint, _) => [Some(P::Schur), None],
        (WithModes, _) => [Some(P::SaAmg), None],
        (Dominant, _) => [Some(P::Jacobi), None],
        (Diffusive, true) if profile.is_large || profile.has_jumps => [Some(P::Amg), Some(P::Ic)],
        (Diffusive, false) if profile.is_large => [Some(P::Amg), Some(P::Ilu)],
        (FullDiagonal, true) if profile.is_large => [Some(P::SaAmg), Some(P::Ic)],
        (_, true) => [Some(P::Ic), None],
        (ZeroDiagonal, _) => [None, None],
        (_, false) => [Some(P::Ilu), None],
    };
    let method = |m: P| {
        if profile.may_be_definite && m.keeps_symmetry(&settings) { M::Cg } else { M::Gmres }
    };
    let stronger = Settings {
        restart: settings.restart.or(Some(100)),
        drop: settings.drop.or(Some(1e-6)),
        fill: settings.fill.or(Some(30)),
        ..settings
    };
    let robust = [
        pair(M::Gmres, P::Ilut),
        Candidate { settings: stronger, ..pair(M::Gmres, P::Ilut) },
        pair(M::Direct, P::None),
        // Nothing can be factored when the matrix is singular, yet the system may have a solution.
        pair(if profile.is_hermitian { M::Minres } else { M::Lsqr }, P::None),
    ];
    // A saddle point takes 30 to 60 iterations, and a restart among them would add many.
    let longer = Settings { restart: settings.restart.or(Some(60)), ..settings };
    let first = first.into_iter().flatten().map(|m| match m {
        P::Schur => Candidate { settings: longer, ..pair(M::Gmres, m) },
        _ => pair(method(m), m),
    });
    first.chain(robust).collect()
}

fn methods(profile: &Profile, m: P) -> Vec<M> {
    if profile.structure == Structure::Rectangular {
        return vec![M::Lsqr];
    }
    let is_definite = matches!(m, P::None) || profile.may_be_definite;
    let symmetric =
        [(profile.may_be_definite, M::Cg), (profile.is_hermitian && is_definite, M::Minres)];
    let symmetric = symmetric.into_iter().filter_map(|(suits, method)| suits.then_some(method));
    symmetric.chain([M::Gmres, M::Idrs]).collect()
}
