//! What `zakros pde` prints.

use std::time::Duration;

use serde::{Serialize, Serializer};
use zakros_problem::{AXES, Level, Record, Solved};

use crate::output::{decimal, grouped, seconds, table};

#[derive(Serialize)]
pub struct Json<'a> {
    #[serde(flatten)]
    record: &'a Record,
    solver: &'static str,
    elements: &'a [Vec<usize>],
    #[serde(skip_serializing_if = "Option::is_none")]
    max_nodal_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refinement: Option<&'a [Level]>,
    #[serde(serialize_with = "in_order")]
    report: &'a [(String, f64)],
    /// The nodes along each axis of each box, if a tolerance chose them.
    #[serde(skip_serializing_if = "Option::is_none")]
    nodes: Option<Vec<Vec<&'a [f64]>>>,
}

fn in_order<S: Serializer>(lines: &&[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(lines.iter().map(|(name, value)| (name, value)))
}

impl<'a> Json<'a> {
    /// It tells of the finest mesh, unless a coarser one failed.
    pub fn of(finest: &'a Solved, is_refined: bool, has_tolerance: bool) -> Self {
        let (rows, refinement) = (&finest.levels, is_refined.then_some(&finest.levels[..]));
        let row = rows.iter().find(|row| !row.record.converged).unwrap_or(&rows[rows.len() - 1]);
        let Level { record, elements, max_nodal_error, .. } = row;
        Self {
            record,
            solver: finest.solver,
            elements,
            max_nodal_error: *max_nodal_error,
            refinement,
            report: &finest.report,
            nodes: (has_tolerance && !is_refined)
                .then(|| finest.pieces.iter().map(|piece| piece.mesh.grid()).collect()),
        }
    }
}

fn mesh_sizes(elements: &[Vec<usize>]) -> String {
    let of_part =
        |counts: &Vec<usize>| counts.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
    match elements.len() {
        0..=3 => elements.iter().map(of_part).collect::<Vec<_>>().join(", "),
        _ => grouped(elements.iter().map(|counts| counts.iter().product::<usize>()).sum()),
    }
}

/// Both ends to the sixth digit of the larger, or to as many more as show four of their difference.
fn range(low: f64, high: f64) -> String {
    let place = |x: f64| x.abs().log10().floor();
    let largest = place(low.abs().max(high.abs()));
    let last = (largest - 5.0).min(place(high - low) - 3.0).max(largest - 12.0);
    let shown = |x: f64| {
        if place(x) >= last { decimal(x, (place(x) - last) as usize + 1) } else { "0".into() }
    };
    format!("{} to {}", shown(low), shown(high))
}

/// The planes across which the data jump, if there are any.
fn planes(solved: &Solved) -> Option<String> {
    let along = |(name, planes): (&str, &Vec<f64>)| match planes.len() {
        0..=6 => {
            format!(
                "{name} = {}",
                Vec::from_iter(planes.iter().map(|&x| decimal(x, 10))).join(", ")
            )
        }
        count => format!("{count} places along {name}"),
    };
    let axes: Vec<String> =
        AXES.into_iter().zip(&solved.planes).filter(|axis| !axis.1.is_empty()).map(along).collect();
    (!axes.is_empty()).then(|| format!("cut at {}", axes.join("; ")))
}

pub fn summary(solved: &Solved, is_refined: bool) -> String {
    let Solved { record, pieces, floats, levels, .. } = solved;
    let refinement = is_refined.then_some(&levels[..]);
    let time = |time: f64| seconds(Duration::from_secs_f64(time));
    let end = |pick: fn(f64, f64) -> f64| {
        pieces.iter().flat_map(|piece| &piece.values).copied().reduce(pick)
    };
    let (of_zero_mean, up_to_a_constant) =
        if *floats { (", with zero mean", ", up to a constant") } else { ("", "") };
    let lines = [
        (
            "mesh",
            Some(format!(
                "{} elements, {} unknowns",
                mesh_sizes(&levels[levels.len() - 1].elements),
                grouped(record.unknowns)
            )),
        ),
        ("jumps", planes(solved)),
        (
            "solver",
            Some(format!("{} ({} + {})", solved.solver, record.method, record.preconditioner)),
        ),
        (
            "time",
            Some(format!(
                "{} set-up, {} solve",
                time(record.setup_seconds),
                time(record.solve_seconds)
            )),
        ),
        ("result", Some(record.message.clone())),
        ("u", end(f64::min).zip(end(f64::max)).map(|(low, high)| range(low, high) + of_zero_mean)),
        (
            "error",
            solved
                .max_nodal_error()
                .map(|error| format!("{error:.4e} at the worst node{up_to_a_constant}")),
        ),
        (
            "estimate",
            record.estimated_error.map(|error| format!("an error of about {error:.1e} in u")),
        ),
    ];
    let lines: Vec<_> =
        lines.into_iter().filter_map(|(key, text)| Some(vec![key.into(), text?])).collect();
    let line =
        |(name, value): &(String, f64)| vec![name.escape_debug().to_string(), decimal(*value, 7)];
    let report: Vec<_> = solved.report.iter().map(line).collect();
    table(&lines, 0..0)
        + &(if report.is_empty() { String::new() } else { format!("\n\n{}", table(&report, 0..0)) })
        + &refinement.map_or(String::new(), |rows| format!("\n\n{}", tabulated(rows)))
}

fn tabulated(rows: &[Level]) -> String {
    let error =
        if rows[0].max_nodal_error.is_some() { "max nodal error" } else { "change to next" };
    let heading = ["elements", "unknowns", "iterations", "residual", error, "order"]
        .map(String::from)
        .to_vec();
    let line = |row: &Level| {
        vec![
            mesh_sizes(&row.elements),
            grouped(row.record.unknowns),
            row.record.iterations.to_string(),
            format!("{:.1e}", row.record.relative_residual),
            row.error().map_or("-".into(), |error| format!("{error:.4e}")),
            row.order.map_or("-".into(), |order| format!("{order:.2}")),
        ]
    };
    table(&[heading].into_iter().chain(rows.iter().map(line)).collect::<Vec<_>>(), 1..6)
}
