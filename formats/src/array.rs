//! A matrix or a vector as a file lists it, before its scalar type is chosen.

use zakros_linalg_core::kernels::memory;
use zakros_linalg_core::matrix_market::Cause;
use zakros_linalg_core::{Complex, Csr};

use crate::fault::{Fault, refuse};

pub type C64 = Complex<f64>;
/// A row and a column, counting from 0.
pub type Place = [u32; 2];

#[derive(Default)]
pub struct Values {
    pub re: Vec<f64>,
    /// As many as `re`, if the values are complex.
    im: Option<Vec<f64>>,
}

impl Values {
    pub fn new(re: Vec<f64>, im: Option<Vec<f64>>) -> Result<Self, Fault> {
        if let Some(im) = im.as_ref().filter(|im| im.len() != re.len()) {
            refuse!(Count, "there are {} real parts, but {} imaginary ones", re.len(), im.len());
        }
        Ok(Self { re, im })
    }

    /// From a list in which, if `is_complex`, each real part is followed by its imaginary part.
    pub fn interleaved(parts: Vec<f64>, is_complex: bool) -> Self {
        let part = |k: usize| parts.chunks_exact(2).map(|pair| pair[k]).collect();
        match is_complex {
            true => Self { re: part(0), im: Some(part(1)) },
            false => Self { re: parts, im: None },
        }
    }

    /// An empty list that is complex if `other` is.
    pub fn like(other: &Self) -> Self {
        Self { re: Vec::new(), im: other.is_complex().then(Vec::new) }
    }

    pub fn len(&self) -> usize {
        self.re.len()
    }

    pub fn is_complex(&self) -> bool {
        self.im.is_some()
    }

    pub fn get(&self, k: usize) -> C64 {
        C64::new(self.re[k], self.im.as_ref().map_or(0.0, |im| im[k]))
    }

    /// Appends a value. The first that `is_complex` makes them all complex.
    pub fn push(&mut self, value: C64, is_complex: bool) {
        if is_complex || self.is_complex() {
            self.im.get_or_insert_with(|| vec![0.0; self.re.len()]).push(value.im);
        }
        self.re.push(value.re);
    }

    pub fn truncate(&mut self, len: usize) {
        self.re.truncate(len);
        self.im.iter_mut().for_each(|im| im.truncate(len));
    }
}

/// Where the values belong.
pub enum Order {
    ByRows,
    ByColumns,
    Listed(Vec<Place>),
}

pub struct Array {
    pub shape: (usize, usize),
    order: Order,
    values: Values,
    /// Whether the file gave no values, so that ones stand in for them.
    pub is_pattern: bool,
}

impl Array {
    /// Listed places must lie inside the shape, as those from [`index`] and [`expand`] do.
    pub fn new(shape: (usize, usize), order: Order, values: Values) -> Result<Self, Fault> {
        let needed = match &order {
            Order::Listed(places) => places.len(),
            _ => shape.0.saturating_mul(shape.1),
        };
        if values.len() != needed {
            refuse!(Count, "there are {} values for {needed} entries", values.len());
        }
        Ok(Self { shape, order, values, is_pattern: false })
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn is_complex(&self) -> bool {
        self.values.is_complex()
    }

    pub fn is_dense(&self) -> bool {
        !matches!(self.order, Order::Listed(_))
    }

    /// A note if the entries of a square matrix lie on one side of its diagonal. Some programs save
    /// a symmetric matrix in that way, and do not say so.
    pub fn note_on_triangle(&self) -> Option<String> {
        let Order::Listed(places) = &self.order else { return None };
        let [has_lower, has_upper] =
            [places.iter().any(|[i, j]| i > j), places.iter().any(|[i, j]| i < j)];
        (has_lower != has_upper && self.shape.0 == self.shape.1)
            .then(|| "it lists only one triangle, which is not mirrored".into())
    }

    /// The row, the column and the value of the `k`th entry in the file.
    pub fn entry(&self, k: usize) -> (usize, usize, C64) {
        let (rows, cols) = self.shape;
        let [i, j] = match &self.order {
            Order::ByRows => [k / cols, k % cols],
            Order::ByColumns => [k % rows, k / rows],
            Order::Listed(places) => places[k].map(|index| index as usize),
        };
        (i, j, self.values.get(k))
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

/// The places of separate lists of rows and columns.
pub fn pair(
    shape: (usize, usize),
    [rows, cols]: [&[f64]; 2],
    base: u32,
) -> Result<Vec<Place>, Fault> {
    if rows.len() != cols.len() {
        refuse!(Count, "there are {} row indices, but {} column indices", rows.len(), cols.len());
    }
    let mut places = memory::with_capacity(rows.len())?;
    for (&i, &j) in rows.iter().zip(cols) {
        places.push([index(i, base, shape.0, "row")?, index(j, base, shape.1, "column")?]);
    }
    Ok(places)
}

/// The places of compressed rows, or of compressed columns. Indices past the last offset are spare.
pub fn expand(
    (rows, cols): (usize, usize),
    is_by_rows: bool,
    offsets: &[f64],
    indices: &[f64],
    base: u32,
) -> Result<Vec<Place>, Fault> {
    let [(lanes, lane), (size, axis)] = match is_by_rows {
        true => [(rows, "row"), (cols, "column")],
        false => [(cols, "column"), (rows, "row")],
    };
    if offsets.len() != lanes + 1 {
        refuse!(Count, "there are {} {lane} pointers for {lanes} {lane}s", offsets.len());
    } else if offsets[0] != f64::from(base) {
        refuse!(Entry, "the {lane} pointers start at {}, not at {base}", offsets[0]);
    }
    let mut places = memory::with_capacity(indices.len())?;
    for (k, &pointer) in offsets[1..].iter().enumerate() {
        let end = pointer - f64::from(base);
        let Some(own) = indices.get(places.len()..end as usize).filter(|_| is_whole(end)) else {
            refuse!(
                Entry,
                "{lane} pointer {} is {pointer}, but the pointers must never fall, nor pass the {} \
                 entries",
                k + 2,
                indices.len()
            );
        };
        for &number in own {
            let across = index(number, base, size, axis)?;
            places.push(if is_by_rows { [k as u32, across] } else { [across, k as u32] });
        }
    }
    Ok(places)
}
