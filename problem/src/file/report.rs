//! The table `[report]`: named numbers that are measured on the solution.

use std::ops::Range;
use std::sync::Arc;

use zakros::collocation::{Face, Field, Mesh};
use zakros::multidomain;

use super::ProblemFile;
use super::source::{KEYS, Table};
use crate::Error;
use crate::formula::{self, Formula, Graph, Id, Mistake, Parameters, Request};

/// The most lines in a report.
const MOST: usize = 1000;
/// An integral gets a warning if its last refinement changed it by more than this share.
const UNSETTLED: f64 = 1e-5;

#[derive(Default)]
pub(super) struct Report {
    /// Each line's name, formula and place.
    lines: Vec<(String, String, Range<usize>)>,
    /// The file's own, for what stands outside an integral or an extreme.
    parameters: Parameters,
}

/// A box in which the solution is smooth.
pub(crate) struct Cell {
    /// The number of its box in the file.
    pub part: usize,
    pub mesh: Mesh,
    pub u: Arc<dyn multidomain::Piece>,
    /// Its faces that touch no other box.
    pub outer: Vec<Face>,
}

impl Report {
    pub fn read(top: &Table<'_>, parameters: Parameters) -> Result<Self, Error> {
        let mut lines = Vec::new();
        for entry in top.get("report").map_or(Ok(Vec::new()), |table| table.open_table(MOST))? {
            let text =
                entry.text().filter(|_| !KEYS.contains(&entry.key)).ok_or_else(|| {
                    match KEYS.contains(&entry.key) {
                        true => entry.refuse("this key belongs above the first [table]"),
                        false => entry.refuse("a formula in quotes is needed"),
                    }
                })?;
            lines.push((entry.key.into(), text.into(), entry.place()));
        }
        Ok(Self { lines, parameters })
    }
}

impl ProblemFile {
    /// Whether it has a `[report]`.
    pub fn has_report(&self) -> bool {
        !self.report.lines.is_empty()
    }

    /// The value of each line, in the order of the file. With no `cells` it only checks the lines.
    pub(crate) fn measure(
        &self,
        cells: &[Cell],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<(String, f64)>, Error> {
        let (mut outer, mut results) = (self.graph.clone(), Vec::new());
        let mut meter = Meter { file: self, cells, graph: self.graph.clone(), change: 0.0 };
        outer.parameters = self.report.parameters.clone();
        for (name, text, place) in &self.report.lines {
            let value =
                formula::measured(text, self.boxes[0].dimension(), &mut outer, &mut |request| {
                    meter.answer(request)
                });
            let value =
                value.map_err(|mistake| self.source.refuse_within(place.clone(), text, mistake))?;
            let (change, shown) = (std::mem::take(&mut meter.change), name.escape_debug());
            if !value.is_finite() {
                warnings.push(format!("`{shown}` in [report] is {value}"));
            } else if change > UNSETTLED {
                warnings.push(format!(
                    "an integral in `{shown}` of [report] has not settled: its last refinement changed it by \
                     {change:.0e} of its size, and its error may be larger; the formula may be singular, or \
                     jump across a curve"
                ));
            }
            // A later line may use this one, unless its name has another meaning.
            if !formula::is_reserved(name) && !outer.parameters.contains_key(name) {
                let id = outer.number(value);
                outer.parameters.insert(name.clone(), id);
            }
            results.push((name.clone(), value));
        }
        Ok(results)
    }
}

struct Meter<'m> {
    file: &'m ProblemFile,
    cells: &'m [Cell],
    graph: Graph,
    /// The largest share by which an integral was still changing.
    change: f64,
}

impl Meter<'_> {
    fn answer(&mut self, request: Request<'_>) -> Result<f64, Mistake> {
        let (cells, axes) = (self.cells, self.file.boxes[0].dimension());
        let (text, face) = match request {
            Request::At(slot, ref point) => return self.at(slot, point),
            Request::Minimum(text) | Request::Maximum(text) | Request::Integral(text) => {
                (text, None)
            }
            Request::FaceIntegral(text, face) => (text, Some(face)),
        };
        if let Some(face) = face.flatten().filter(|face| face.axis() >= axes) {
            return Err(Mistake::new(0..text.len(), format!("the domain has no face {face}")));
        }
        let roots = self.read(text, face.is_some())?;
        let field = |cell: &Cell, face: Option<Face>| {
            Formula::with_inputs(&self.graph, roots[cell.part], axes, |slot| {
                input(cell, slot, face)
            })
            .inside(&cell.mesh.domain())
        };
        let extreme = |end: usize, sign: f64| {
            let all = cells.iter().map(|cell| cell.mesh.extremes(&field(cell, None))[end].0);
            all.reduce(|a, b| if sign * b > sign * a || b.is_nan() { b } else { a })
                .unwrap_or(f64::NAN)
        };
        let mut change = self.change;
        let mut integral = |cell: &Cell, face: Option<Face>| {
            let (value, own) = cell.mesh.integral_and_change(face, &field(cell, face));
            change = change.max(own);
            value
        };
        let value = match (request, face) {
            _ if cells.is_empty() => f64::NAN,
            (Request::Minimum(_), _) => extreme(0, -1.0),
            (Request::Maximum(_), _) => extreme(1, 1.0),
            (_, None) => cells.iter().map(|cell| integral(cell, None)).sum(),
            (_, Some(named)) => {
                let all =
                    cells.iter().flat_map(|cell| cell.mesh.faces().map(move |face| (cell, face)));
                all.filter(|&(cell, face)| self.counts(cell, face, named))
                    .map(|(cell, face)| integral(cell, Some(face)))
                    .sum()
            }
        };
        self.change = change;
        Ok(value)
    }

    /// The formula as each box reads it.
    fn read(&mut self, text: &str, on_face: bool) -> Result<Vec<Id>, Mistake> {
        let of = |stated: &super::StatedBox| {
            self.graph.parameters = stated.parameters.clone();
            formula::integrand(text, stated.dimension(), on_face, &mut self.graph)
        };
        self.file.boxes.iter().map(of).collect()
    }

    /// Whether a cell's face is part of the `named` one, or with `None` of the whole boundary. The ends
    /// of a periodic axis are no boundary, but can be named.
    fn counts(&self, cell: &Cell, face: Face, named: Option<Face>) -> bool {
        let end = |cell: &Cell| {
            if face.is_max() {
                cell.mesh.domain()[face.axis()][1]
            } else {
                -cell.mesh.domain()[face.axis()][0]
            }
        };
        let is_seam = self.file.boxes[0].periodic[face.axis()]
            && self.cells.iter().all(|other| end(other) <= end(cell));
        named.map_or(cell.outer.contains(&face), |named| {
            named == face && (is_seam || cell.outer.contains(&face))
        })
    }

    /// On an interface, the value is that of the first box.
    fn at(&self, slot: usize, point: &[f64]) -> Result<f64, Mistake> {
        let holds = |domain: &[[f64; 2]]| {
            let within = |(x, [low, high]): (&f64, &[f64; 2])| {
                (low - 1e-12 * (high - low)..=high + 1e-12 * (high - low)).contains(x)
            };
            point.iter().zip(domain).all(within)
        };
        let outside = || Mistake::new(0..0, format!("{point:?} is not a point of the region"));
        if self.cells.is_empty() {
            // A coordinate that is itself measured is not known yet.
            let is_possible = point.iter().any(|x| x.is_nan())
                || self.file.boxes.iter().any(|stated| holds(&stated.geometry.domain));
            return if is_possible { Ok(f64::NAN) } else { Err(outside()) };
        }
        let Some(cell) = self.cells.iter().find(|cell| holds(&cell.mesh.domain())) else {
            return Ok(f64::NAN);
        };
        let inside: Vec<f64> = point
            .iter()
            .zip(cell.mesh.domain())
            .map(|(x, [low, high])| x.clamp(low, high))
            .collect();
        let mut value = [0.0];
        input(cell, slot, None).fill(&Vec::from_iter(inside.chunks(1)), &mut value);
        Ok(value[0])
    }
}

/// `u` (0), its slope along an axis (1 to 3), or `u_n` on a face.
fn input(cell: &Cell, slot: usize, face: Option<Face>) -> Arc<dyn Field> {
    let slope = |axis: usize, sign: f64| Arc::new(Slope { u: cell.u.clone(), axis, sign });
    match (slot, face) {
        (0, _) => Arc::new(cell.u.clone()),
        (4, Some(face)) => slope(face.axis(), if face.is_max() { 1.0 } else { -1.0 }),
        _ => slope(slot - 1, 1.0),
    }
}

struct Slope {
    u: Arc<dyn multidomain::Piece>,
    axis: usize,
    sign: f64,
}

impl Field for Slope {
    fn fill(&self, grid: &[&[f64]], out: &mut [f64]) {
        match self.u.slopes(self.axis, grid) {
            Ok(slopes) => {
                out.iter_mut().zip(slopes).for_each(|(out, slope)| *out = self.sign * slope)
            }
            Err(_) => out.fill(f64::NAN),
        }
    }
}
