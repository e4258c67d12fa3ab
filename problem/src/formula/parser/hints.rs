//! What to say of a name that has no meaning.

use super::{AXES, Scope};
use crate::formula::Parameters;
use crate::formula::function::NAMED;
use crate::formula::lexer::Token;

pub(super) fn listed<T: ToString>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

/// `next` is the token after the name.
pub(super) fn unknown_name(
    name: &str,
    scope: Scope,
    parameters: &Parameters,
    next: Token<'_>,
) -> String {
    let lower = name.to_lowercase();
    let are_axes =
        |letters: &str| !letters.is_empty() && letters.chars().all(|c| AXES.contains(&c));
    let functions: Vec<&str> = NAMED.iter().map(|known| known.0).collect();
    let mut own: Vec<&str> = parameters.keys().map(String::as_str).collect();
    own.sort_unstable();
    let has_unknown = matches!(scope, Scope::Interior(_) | Scope::Boundary(_));
    let hint = match (lower.strip_prefix('u'), name.split_once('_')) {
        _ if lower.starts_with("periodic") => "a periodic axis has no conditions: write periodic = [\"x\"] above the first [table]".into(),
        _ if ["insulated", "adiabatic", "neumann", "symmetry"].contains(&&*lower) => "such a face is written u_n = 0".into(),
        _ if lower == "dirichlet" => "a value is given as u = 20".into(),
        _ if ["lap", "del", "nabla", "delta"].contains(&lower.trim_end_matches(['2', '_', 'u'])) || lower.starts_with("lapl") || name == "ΔT" => {
            "the Laplacian is written laplacian(u), and any other name needs a line in [parameters]".into()
        }
        _ if let Some(like) = own.iter().find(|own| own.to_lowercase() == lower) => format!("did you mean {like}?"),
        (Some(letters), _) if are_axes(letters) => format!("did you mean u_{letters}?"),
        _ if lower != name && (functions.contains(&&*lower) || are_axes(&lower) || lower.starts_with('u')) => format!("did you mean {lower}?"),
        (_, Some((_, letters))) if has_unknown && (letters == "n" || are_axes(letters)) => {
            format!("the unknown is always called u, so write u_{letters}, or define this name in [parameters]")
        }
        _ if has_unknown && (next == Token::Sign('\'') || ["dudx", "dudy", "dudn", "du", "d2u"].contains(&name)) => {
            "derivatives are written u_x and u_xx, or u_n on a face, and the unknown is always called u".into()
        }
        _ if name == "t" || name.ends_with("_t") => "only steady problems are solved, so a time needs a line in [parameters]".into(),
        _ if are_axes(name) => "a product is written x*y".into(),
        _ if next == Token::Sign('(') => format!("the functions are {}, if, diff, div, grad and laplacian", listed(&functions)),
        _ => {
            let unknown = if has_unknown { "the unknown is always called u, and " } else { "" };
            let known = if own.is_empty() { String::new() } else { format!(", which has {}", listed(&own[..own.len().min(20)])) };
            format!("{unknown}a name of your own needs a line in [parameters]{known}")
        }
    };
    format!("unknown name `{name}`; {hint}")
}
