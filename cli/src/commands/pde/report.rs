//! What `zakros pde` prints.

use std::time::Duration;

use serde::Serialize;
use zakros_problem::{Level, Record, Solved};

use crate::output::{grouped, seconds, table};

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
}

impl<'a> Json<'a> {
    /// It tells of the finest mesh, unless a coarser one failed.
    pub fn of(finest: &'a Solved, is_refined: bool) -> Self {
        let (rows, refinement) = (&finest.levels, is_refined.then_some(&finest.levels[..]));
        let row = rows.iter().find(|row| !row.record.converged).unwrap_or(&rows[rows.len() - 1]);
        let Level { record, elements, max_nodal_error, .. } = row;
        Self {
            record,
            solver: finest.solver,
            elements,
            max_nodal_error: *max_nodal_error,
            refinement,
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
        (
            "u",
            end(f64::min)
                .zip(end(f64::max))
                .map(|(low, high)| format!("{low:.5e} to {high:.5e}{of_zero_mean}")),
        ),
        (
            "error",
            solved
                .max_nodal_error()
                .map(|error| format!("{error:.4e} at the worst node{up_to_a_constant}")),
        ),
    ];
    let lines: Vec<_> =
        lines.into_iter().filter_map(|(key, text)| Some(vec![key.into(), text?])).collect();
    table(&lines, 0..0)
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
