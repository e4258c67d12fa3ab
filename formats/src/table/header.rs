//! What the names of a table's columns say of their order. The names are in lower case.

/// The columns that hold the row index and the column index of triplets.
pub fn indices(names: &[String]) -> Option<[usize; 2]> {
    let find = |start: &str, others: [&str; 3]| {
        names.iter().position(|name| name.starts_with(start) || others.contains(&&**name))
    };
    let named = [find("row", ["i", "ii", "irow"])?, find("col", ["j", "jj", "jcol"])?];
    // A header such as `row,col1,col2` belongs to a dense table.
    let is_alone = names.iter().filter(|name| name.starts_with("col")).count() <= 1;
    (is_alone && names.len() <= 4).then_some(named)
}

/// The column of each axis, if all columns are named after axes.
pub fn axes(names: &[String]) -> Option<Vec<usize>> {
    let named = |axis: &&str| names.iter().position(|name| name == axis);
    ["x", "y", "z"].get(..names.len().max(1))?.iter().map(named).collect()
}

/// Whether the names put the columns in another order than a table with no header has.
pub fn reorders(names: &[String]) -> bool {
    indices(names).is_some_and(|named| named != [0, 1])
        || axes(names).is_some_and(|order| !order.is_sorted())
}
