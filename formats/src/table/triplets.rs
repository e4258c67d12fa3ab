//! A table with a line for each entry: its size, where its indices start, and its values.

use super::grid::{Grid, is_index};
use super::header;
use crate::array::{self, Array, Entries, ONE};
use crate::fault::{Fault, refuse};
use crate::numbers::C64;
use crate::options::{IndexBase, Options};

const AXES: [&str; 2] = ["row", "column"];

/// Which columns of the table hold what.
#[derive(Clone)]
pub struct Columns {
    indices: [usize; 2],
    /// None for a pattern, and two for real and imaginary parts.
    values: Vec<usize>,
    /// Whether the header names the row and the column, which may then be in any order.
    pub are_named: bool,
}

impl Columns {
    pub fn of(grid: &Grid) -> Self {
        let named = header::indices(&grid.names);
        let indices = named.unwrap_or([0, 1]);
        let mut values: Vec<usize> = (0..grid.width()).filter(|k| !indices.contains(k)).collect();
        values.sort_by_key(|&k| grid.is_imaginary(k));
        Self { indices, values, are_named: named.is_some() }
    }
}

/// Whether a table of up to four rows, read as triplets, gives a square matrix with no empty row or column.
pub fn fill_a_square(grid: &Grid) -> bool {
    let first = usize::from(stated_count(grid) == Some((grid.height - 1) as f64));
    let [rows, cols] = [0, 1].map(|axis| {
        let mut used: Vec<u64> =
            (first..grid.height).map(|i| grid.get(i, axis).re as u64).collect();
        used.sort_unstable();
        used.dedup();
        used
    });
    rows == cols
        && rows.len() > 1
        && rows[0] <= 1
        && rows[rows.len() - 1] - rows[0] == rows.len() as u64 - 1
}

/// The number of entries that the first line states, if it could be `ROWS COLUMNS ENTRIES`.
fn stated_count(grid: &Grid) -> Option<f64> {
    let bounds = |axis: usize| grid.all(&|_, row| row[axis].re <= grid.get(0, axis).re);
    let could_be = grid.width() == 3 && grid.height > 1 && grid.starts_with_digits;
    (could_be && bounds(0) && bounds(1)).then(|| grid.get(0, 2).re)
}

/// The shape if the table states one, and the first of its rows that is an entry.
fn stated_size(grid: &Grid, is_certain: bool) -> Result<(Option<(usize, usize)>, usize), Fault> {
    const IF_ENTRY: &str = "if it is an entry, give --layout triplets";
    let (line, count) = (grid.lines[0], grid.height);
    if let Some((line, size)) = &grid.size {
        if let Some(stated) = size.get(2).filter(|&&stated| stated != count as f64) {
            refuse!(
                at * line,
                Count,
                "the line is short, so it must be a size line, but it states {stated} entries \
                 and {count} follow"
            );
        }
        return Ok((Some(array::shape(size[0], size[1])?), 0));
    } else if is_certain || grid.width() < 3 {
        return Ok((None, 0));
    }
    let ([rows, cols], stated) = ([0, 1].map(|k| grid.get(0, k).re), stated_count(grid));
    let is_numbering = (0..grid.width()).all(|k| grid.get(0, k).re == k as f64);
    if stated == Some((count - 1) as f64) {
        return Ok((Some(array::shape(rows, cols)?), 1));
    } else if let Some(stated) = stated.filter(|n| (rows.max(cols)..=rows * cols).contains(n)) {
        refuse!(
            at line,
            Ambiguous,
            "the line looks like a size line that states {stated} entries, but {} follow; \
             {IF_ENTRY}",
            count - 1
        );
    } else if is_numbering && grid.starts_with_digits && grid.names.is_empty() {
        refuse!(
            at line,
            Ambiguous,
            "the line looks like a header that numbers the columns; if so remove it, and \
             {IF_ENTRY}"
        );
    }
    Ok((None, 0))
}

fn check_columns(grid: &Grid, columns: &Columns, options: &Options) -> Result<(), Fault> {
    let line = grid.lines[0];
    let could_be_decimals = || grid.all(&|_, row| row[2].re.fract() == 0.0 && is_index(row[3]));
    match columns.values[..] {
        _ if !matches!(grid.width(), 2..=4) => {
            refuse!(
                at line,
                Entry,
                "triplets need 2 to 4 fields, but the line holds {}",
                grid.width()
            )
        }
        [_, im] if grid.is_complex || !grid.names.is_empty() && !grid.is_imaginary(im) => {
            refuse!(
                at line,
                Ambiguous,
                "four fields must be a row, a column, a real part and an imaginary part; if they \
                 are, call the last `imag` in the header"
            )
        }
        [_, _]
            if grid.has_commas_between
                && grid.names.is_empty()
                && options.comma.is_none()
                && could_be_decimals() =>
        {
            refuse!(
                at line,
                Ambiguous,
                "the last comma could be a decimal comma, or separate a real part from an \
                 imaginary one; give --comma separator, or write decimals with a point"
            )
        }
        _ => Ok(()),
    }
}

pub fn read(
    grid: Grid,
    columns: Columns,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Array, Fault> {
    check_columns(&grid, &columns, options)?;
    let (stated, first) = stated_size(&grid, options.layout.is_some() || columns.are_named)?;
    let (mut least, mut most) = ([f64::INFINITY; 2], [0f64; 2]);
    grid.each(&mut |i, line, row| {
        for (axis, &column) in columns.indices.iter().enumerate().filter(|_| i >= first) {
            let index = row[column].re;
            if !is_index(row[column]) {
                refuse!(
                    at line,
                    Entry,
                    "the {} index {index} is not a whole number from 0 up; if the lines are the \
                     rows of a matrix, give --layout dense",
                    AXES[axis]
                );
            }
            (least[axis], most[axis]) = (least[axis].min(index), most[axis].max(index));
        }
        Ok(true)
    })?;
    let base = match options.index_base {
        Some(base) => u32::from(base == IndexBase::One),
        None if least.contains(&0.0) => 0,
        // Counted from 0, the first row and the first column would both be empty.
        None if least == [1.0; 2] => 1,
        None if stated
            .is_some_and(|(rows, cols)| most[0] == rows as f64 || most[1] == cols as f64) =>
        {
            1
        }
        None => refuse!(
            Ambiguous,
            "the rows start at {} and the columns at {}, so the indices could count from 0 or from \
             1; give --index-base 0 or --index-base 1",
            least[0],
            least[1]
        ),
    };
    let [rows, cols] = most.map(|index| index + f64::from(1 - base));
    let shape = stated.map_or_else(|| array::shape(rows, cols), Ok)?;
    if options.index_base.is_none() || first == 1 {
        let start = grid.lines[first];
        let size = if first == 1 { ", after a size line" } else { "" };
        notes.push(format!(
            "it is read from line {start} on{size}, as triplets whose indices count from {base}"
        ));
    }
    let is_pattern = columns.values.is_empty();
    let is_complex = columns.values.len() == 2 || !is_pattern && grid.is_complex;
    let entries = Entries::new(move |visit| {
        grid.each(&mut |i, line, row| {
            let index = |axis: usize, size: usize| {
                array::index(row[columns.indices[axis]].re, base, size, AXES[axis])
                    .map_err(|cause| Fault::at(line, cause))
            };
            let value = match columns.values[..] {
                [re, im] => C64::new(row[re].re, row[im].re),
                [value] => row[value],
                _ => ONE,
            };
            if i >= first {
                visit([index(0, shape.0)?, index(1, shape.1)?], value)?;
            }
            Ok(true)
        })
        .map(drop)
    })?;
    let array = Array { is_pattern, ..Array::listed(shape, entries, is_complex) };
    notes.extend(array.note_on_triangle());
    Ok(array)
}
