//! What `zakros pde` prints.

use std::time::Duration;

use serde::Serialize;
use zakros::Vector;

use super::solve::Solved;
use crate::failure::BadInput;
use crate::output::{grouped, seconds, table};
use crate::piece::at_nodes;
use crate::record::Record;

/// One mesh of a refinement.
#[derive(Serialize)]
pub struct Row {
    #[serde(flatten)]
    pub record: Record,
    elements: Vec<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_nodal_error: Option<f64>,
    /// With no exact solution, the largest difference at a node from the next finer solution.
    #[serde(skip_serializing_if = "Option::is_none")]
    max_nodal_change: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<f64>,
}

impl Row {
    pub fn of(solved: &Solved, finer: Option<&Solved>) -> Result<Self, BadInput> {
        let (max_nodal_error, mut max_nodal_change) = (solved.max_nodal_error(), None);
        let finer =
            finer.filter(|_| max_nodal_error.is_none()).map_or(&[][..], |finer| &finer.pieces);
        for (piece, finer) in solved.pieces.iter().zip(finer) {
            let mut change = at_nodes(&*finer.u, &piece.mesh)?;
            change.axpy(-1.0, &piece.values);
            max_nodal_change = Some(change.max_norm().max(max_nodal_change.unwrap_or(0.0)));
        }
        let (record, elements) = (solved.record.clone(), solved.elements.clone());
        Ok(Self { record, elements, max_nodal_error, max_nodal_change, order: None })
    }

    fn error(&self) -> Option<f64> {
        self.max_nodal_error.or(self.max_nodal_change)
    }

    /// Each row's elements are half the size of those before, so the order is a binary logarithm.
    pub fn observe_orders(rows: &mut [Self]) {
        for k in 1..rows.len() {
            let order = rows[k - 1]
                .error()
                .zip(rows[k].error())
                .map(|(coarse, fine)| (coarse / fine).log2());
            rows[k].order = order.filter(|order| order.is_finite());
        }
    }
}

#[derive(Serialize)]
pub struct Json<'a> {
    #[serde(flatten)]
    record: &'a Record,
    solver: &'static str,
    elements: &'a [Vec<usize>],
    #[serde(skip_serializing_if = "Option::is_none")]
    max_nodal_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refinement: Option<&'a [Row]>,
}

impl<'a> Json<'a> {
    /// It tells of the finest mesh, unless a coarser one failed.
    pub fn of(finest: &'a Solved, rows: &'a [Row], refinement: Option<&'a [Row]>) -> Self {
        let row = rows.iter().find(|row| !row.record.converged).unwrap_or(&rows[rows.len() - 1]);
        let Row { record, elements, max_nodal_error, .. } = row;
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

pub fn summary(solved: &Solved, refinement: Option<&[Row]>) -> String {
    let Solved { record, pieces, floats, .. } = solved;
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
                mesh_sizes(&solved.elements),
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

fn tabulated(rows: &[Row]) -> String {
    let error =
        if rows[0].max_nodal_error.is_some() { "max nodal error" } else { "change to next" };
    let heading = ["elements", "unknowns", "iterations", "residual", error, "order"]
        .map(String::from)
        .to_vec();
    let line = |row: &Row| {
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
