//! Writes every stored entry, with no symmetry, in fields that hold a double exactly.

use std::io::{self, Write};

use crate::item::Item;

const REALS: &str = "(3E26.16)";

/// Only Harwell-Boeing has room for right sides, so a file with one is that whatever its name.
pub fn write(
    out: &mut dyn Write,
    item: &Item,
    right_side: Option<&Item>,
    is_rutherford: bool,
) -> io::Result<()> {
    let columns = item.by_columns()?;
    let (rows, cols, count) = (columns.ncols(), columns.nrows(), columns.nnz());
    let parts = |item: &Item| -> io::Result<Vec<f64>> {
        Ok(item.by_columns()?.values().iter().flat_map(|&value| item.parts(value)).collect())
    };
    let (values, sides) = (parts(item)?, right_side.map(parts).transpose()?.unwrap_or_default());
    let width = (count + 1).max(rows).ilog10() as usize + 2;
    let (per_line, integers) = (80 / width, format!("({}I{width})", 80 / width));
    let lines = [
        (cols + 1).div_ceil(per_line),
        count.div_ceil(per_line),
        values.len().div_ceil(3),
        sides.len().div_ceil(3),
    ];
    let is_rutherford = is_rutherford && sides.is_empty();

    writeln!(out, "{:72}{:8}", "Written by Zakros", "ZAKROS")?;
    write!(out, "{:14}", lines.iter().sum::<usize>())?;
    lines[..if is_rutherford { 3 } else { 4 }]
        .iter()
        .try_for_each(|count| write!(out, "{count:14}"))?;
    let kind = format!(
        "{}{}A",
        if item.is_complex { 'C' } else { 'R' },
        if rows == cols { 'U' } else { 'R' }
    );
    let kind = if is_rutherford { kind.to_lowercase() } else { kind };
    writeln!(out, "\n{kind:14}{rows:14}{cols:14}{count:14}{:14}", 0)?;
    write!(out, "{integers:16}{integers:16}{REALS:20}")?;
    if let Some(b) = right_side.filter(|_| !sides.is_empty()) {
        write!(out, "{REALS:20}\n{:14}{:14}{:14}", "F", b.entries.ncols(), 0)?;
    }
    writeln!(out)?;
    for line in columns.offsets().chunks(per_line).chain(columns.indices().chunks(per_line)) {
        line.iter().try_for_each(|&index| write!(out, "{:width$}", u64::from(index) + 1))?;
        writeln!(out)?;
    }
    for line in values.chunks(3).chain(sides.chunks(3)) {
        line.iter().try_for_each(|value| write!(out, "{value:26.16E}"))?;
        writeln!(out)?;
    }
    Ok(())
}
