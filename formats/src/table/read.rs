//! Tells whether a table lists triplets or rows.

use super::grid::{Grid, is_index};
use super::header;
use super::triplets::{self, Columns};
use crate::array::{self, Array};
use crate::fault::{Fault, refuse};
use crate::lines::Lines;
use crate::numbers::C64;
use crate::options::{Layout, Options, Wanted};
use crate::variables::Variables;

pub fn read(text: Lines, wanted: Wanted, options: &Options) -> Result<Variables, Fault> {
    let mut notes = Vec::new();
    let grid = Grid::parse(&text, options.comma, &mut notes)?;
    let (height, width, columns) = (grid.height, grid.width(), Columns::of(&grid));
    let has_indices =
        matches!(width, 3 | 4) && grid.all(&|_, row| is_index(row[0]) && is_index(row[1]));
    let could_be_both = has_indices && height == width;
    let layout = match (options.layout, wanted) {
        (Some(layout), _) => layout,
        _ if columns.are_named || grid.size.is_some() => Layout::Triplets,
        (_, Wanted::RightSide | Wanted::Vectors) => Layout::Dense,
        (_, Wanted::Either) if height == 1 || !has_indices => Layout::Dense,
        _ if could_be_both && (looks_dense(&grid) || !triplets::fill_a_square(&grid)) => refuse!(
            Ambiguous,
            "the {height} x {width} table could be a dense matrix or a list of triplets; give \
             --layout dense or --layout triplets"
        ),
        _ if height == width && !has_indices => Layout::Dense,
        _ if matches!(width, 3 | 4) => Layout::Triplets,
        _ => refuse!(
            at grid.lines[0],
            Mismatch,
            "a matrix is needed, but the table is {height} x {width}, which is neither triplets nor \
             square; give --layout dense if its lines are rows, or --layout triplets if they are \
             places with no values"
        ),
    };
    let array = match layout {
        Layout::Triplets => triplets::read(grid, columns.clone(), options, &mut notes)?,
        Layout::Dense => dense(grid)?,
    };
    let is_guess = options.layout.is_none() && matches!(wanted, Wanted::Matrix | Wanted::Either);
    if let (true, Layout::Dense, (rows @ 2.., cols @ 2..)) = (is_guess, layout, array.shape) {
        notes.push(format!("it is read as the rows of a dense {rows} x {cols} array"));
    }
    if is_guess && could_be_both && !columns.are_named && layout == Layout::Triplets {
        notes.push(format!("if it is a dense {height} x {width} matrix, give --layout dense"));
    }
    Ok(Variables::only(array, notes))
}

/// Whether a square table is symmetric, with all its fields written alike. Triplets seldom are.
fn looks_dense(grid: &Grid) -> bool {
    let mirrors = |i: usize| (0..i).all(|j| grid.get(i, j) == grid.get(j, i));
    !grid.starts_mixed && (0..grid.height).all(mirrors)
}

fn dense(mut grid: Grid) -> Result<Array, Fault> {
    if let Some((_, size)) = &grid.size {
        refuse!(
            at grid.lines[0],
            Entry,
            "the line holds {} fields, but the one before it holds {}",
            grid.width(),
            size.len()
        );
    }
    grid.drop_labels(&["i", "row", "node"]);
    let is_split = grid.width() == 2 && grid.is_imaginary(1) && !grid.is_complex;
    let width = if is_split { 1 } else { grid.width() };
    // Columns that are named after the axes are taken in the order of the axes.
    let order = header::axes(&grid.names).unwrap_or_else(|| (0..width).collect());
    let shape = array::shape(grid.height as f64, width as f64)?;
    Ok(Array::dense(shape, is_split || grid.is_complex, move |visit| {
        grid.each(&mut |i, _, row| {
            for (j, &k) in (0..).zip(&order) {
                visit(
                    [i as u32, j],
                    if is_split { C64::new(row[0].re, row[1].re) } else { row[k] },
                )?;
            }
            Ok(true)
        })
        .map(drop)
    }))
}
