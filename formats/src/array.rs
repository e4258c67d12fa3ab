//! A matrix or a vector as a file lists it, before its scalar type is chosen.

use std::rc::Rc;

use zakros_linalg_core::Csr;
use zakros_linalg_core::matrix_market::Cause;

use crate::fault::{Fault, changed, refuse};
use crate::numbers::{C64, Numbers, Values};

/// A row and a column, counting from 0.
pub type Place = [u32; 2];
pub type Visit<'v> = &'v mut dyn FnMut(Place, C64) -> Result<(), Fault>;
type Walk = Rc<dyn Fn(Visit<'_>) -> Result<(), Fault>>;

pub const ONE: C64 = C64::new(1.0, 0.0);

/// Entries that are not stored, but read from their source each time that they are visited.
#[derive(Clone)]
pub struct Entries {
    pub len: usize,
    /// Whether any lie below the diagonal, and whether any lie above it.
    pub sides: [bool; 2],
    walk: Walk,
}

impl Entries {
    /// The entries that `walk` visits. It runs once now, so that any fault shows at once.
    pub fn new(walk: impl Fn(Visit<'_>) -> Result<(), Fault> + 'static) -> Result<Self, Fault> {
        let (mut len, mut sides) = (0, [false; 2]);
        walk(&mut |[i, j], _| {
            (len, sides) = (len + 1, [sides[0] || i > j, sides[1] || i < j]);
            Ok(())
        })?;
        Ok(Self { len, sides, walk: Rc::new(walk) })
    }

    pub fn each(&self, visit: Visit<'_>) -> Result<(), Fault> {
        let mut left = self.len;
        (self.walk)(&mut |place, value| {
            left = left.checked_sub(1).ok_or_else(changed)?;
            visit(place, value)
        })?;
        if left == 0 { Ok(()) } else { Err(changed()) }
    }
}

/// Where the values belong.
pub enum Order {
    ByRows,
    ByColumns,
    /// At the places of these entries.
    Listed(Entries),
}

pub struct Array {
    pub shape: (usize, usize),
    pub entries: Entries,
    pub is_complex: bool,
    /// Whether the file lists every entry in order, with no indices.
    pub is_dense: bool,
    /// Whether the file gave no values, so that ones stand in for them.
    pub is_pattern: bool,
}

impl Array {
    /// The places must lie inside the shape, as those from [`index`] and [`expand`] do.
    pub fn listed(shape: (usize, usize), entries: Entries, is_complex: bool) -> Self {
        Self { shape, entries, is_complex, is_dense: false, is_pattern: false }
    }

    /// The array in which `walk` visits every place.
    pub fn dense(
        shape: (usize, usize),
        is_complex: bool,
        walk: impl Fn(Visit<'_>) -> Result<(), Fault> + 'static,
    ) -> Self {
        let len = shape.0.saturating_mul(shape.1);
        let entries = Entries { len, sides: [true; 2], walk: Rc::new(walk) };
        Self { is_dense: true, ..Self::listed(shape, entries, is_complex) }
    }

    pub fn new(
        shape @ (rows, cols): (usize, usize),
        order: Order,
        values: Values,
    ) -> Result<Self, Fault> {
        let (count, is_complex) = (values.len(), values.is_complex());
        let is_by_rows = matches!(order, Order::ByRows);
        let array = if let Order::Listed(places) = order {
            let (len, sides) = (places.len, places.sides);
            let walk: Walk = Rc::new(move |visit| {
                let mut next = values.feed();
                places.each(&mut |place, _| visit(place, next()?))
            });
            Self::listed(shape, Entries { len, sides, walk }, is_complex)
        } else {
            Self::dense(shape, is_complex, move |visit| {
                let mut next = values.feed();
                let place =
                    |k| if is_by_rows { [k / cols, k % cols] } else { [k % rows, k / rows] };
                (0..count).try_for_each(|k| visit(place(k).map(|index| index as u32), next()?))
            })
        };
        if count != array.entries.len {
            refuse!(Count, "there are {count} values for {} entries", array.entries.len);
        }
        Ok(array)
    }

    /// A note if the entries of a square matrix lie on one side of its diagonal. Some programs save
    /// a symmetric matrix in that way, and do not say so.
    pub fn note_on_triangle(&self) -> Option<String> {
        let [has_lower, has_upper] = self.entries.sides;
        (has_lower != has_upper && self.shape.0 == self.shape.1)
            .then(|| "it lists only one triangle, which is not mirrored".into())
    }
}

/// The shape that a file states, if a matrix can have it.
pub fn shape(rows: f64, cols: f64) -> Result<(usize, usize), Fault> {
    let limit = Csr::<f64>::MAX_SIZE;
    if !is_whole(rows) || !is_whole(cols) {
        refuse!(Header, "the size {rows} x {cols} is not in whole numbers from 0 up");
    } else if rows.max(cols) > limit as f64 {
        refuse!(Limit, "the size {rows} x {cols} is past the limit of {limit} rows or columns");
    }
    Ok((rows as usize, cols as usize))
}

/// Whether this is one of 0, 1, 2 and so on.
pub fn is_whole(number: f64) -> bool {
    number >= 0.0 && number.fract() == 0.0
}

/// The index from 0 of one of `size` rows or columns, which the file counts from `base`.
pub fn index(number: f64, base: u32, size: usize, axis: &str) -> Result<u32, Cause> {
    let index = number - f64::from(base);
    if is_whole(index) && index < size as f64 {
        return Ok(index as u32);
    }
    Err(Cause::Entry(format!(
        "the {axis} index {number} is not one of the {size} {axis}s, which count from {base}"
    )))
}

/// Ones at the places of separate lists of rows and columns.
pub fn pair(
    shape: (usize, usize),
    [rows, cols]: [Numbers; 2],
    base: u32,
) -> Result<Entries, Fault> {
    if rows.len != cols.len {
        refuse!(Count, "there are {} row indices, but {} column indices", rows.len, cols.len);
    }
    Entries::new(move |visit| {
        let (mut i, mut j) = (rows.feed(), cols.feed());
        (0..rows.len).try_for_each(|_| {
            let row = index(i.next()?, base, shape.0, "row")?;
            visit([row, index(j.next()?, base, shape.1, "column")?], ONE)
        })
    })
}

/// Ones at the places of compressed rows, or of compressed columns. Indices past the last offset are spare.
pub fn expand(
    (rows, cols): (usize, usize),
    is_by_rows: bool,
    offsets: Numbers,
    indices: Numbers,
    base: u32,
) -> Result<Entries, Fault> {
    let [(lanes, lane), (size, axis)] = match is_by_rows {
        true => [(rows, "row"), (cols, "column")],
        false => [(cols, "column"), (rows, "row")],
    };
    if offsets.len != lanes + 1 {
        refuse!(Count, "there are {} {lane} pointers for {lanes} {lane}s", offsets.len);
    }
    Entries::new(move |visit| {
        let (mut pointers, mut numbers, mut start) = (offsets.feed(), indices.feed(), 0);
        let first = pointers.next()?;
        if first != f64::from(base) {
            refuse!(Entry, "the {lane} pointers start at {first}, not at {base}");
        }
        for k in 0..lanes as u32 {
            let pointer = pointers.next()?;
            let end = pointer - f64::from(base);
            if !is_whole(end) || !(start..=indices.len).contains(&(end as usize)) {
                refuse!(
                    Entry,
                    "{lane} pointer {} is {pointer}, but the pointers must never fall, nor pass the \
                     {} entries",
                    u64::from(k) + 2,
                    indices.len
                );
            }
            for _ in start..end as usize {
                let across = index(numbers.next()?, base, size, axis)?;
                visit(if is_by_rows { [k, across] } else { [across, k] }, ONE)?;
            }
            start = end as usize;
        }
        Ok(())
    })
}
