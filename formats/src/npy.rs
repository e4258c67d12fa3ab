//! NumPy's `.npy`: a Python dictionary that describes an array, and then its items.

use std::io::{self, Write};

use zakros_linalg_core::text::quoted;

use crate::array::{self, Array, Order};
use crate::binary::{Cursor, Endian, Kind};
use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::item::Item;
use crate::numbers::Values;

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// An array whose header has been read.
pub struct Npy {
    pub shape: Vec<u64>,
    pub is_fortran: bool,
    /// NumPy's name for the type of an item, such as `<f8`.
    descr: String,
    data: Cursor,
}

impl Npy {
    pub fn parse(bytes: Bytes) -> Result<Self, Fault> {
        let mut data = Cursor::new(bytes, Endian::Little);
        let width = match data.take(8, "the start of an .npy file")?.load()?.strip_prefix(MAGIC) {
            Some([1, 0]) => 2,
            Some([2 | 3, 0]) => 4,
            _ => refuse!(Header, "this is not an .npy file of version 1, 2 or 3"),
        };
        let length = data.word(width, "the length of the header")?;
        let header = &data.take(length, "the header")?.load()?;
        // Only the names of a record's fields can be other than ASCII, and records are refused.
        let text = header.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if value_of("descr", text).is_some_and(|value| value.starts_with('[')) {
            return Ok(Self { shape: Vec::new(), is_fortran: false, descr: "record".into(), data });
        }
        let Some((descr, is_fortran, shape)) = fields(text) else {
            let found = quoted(header);
            refuse!(
                Header,
                "the header must give `descr`, `fortran_order` and `shape`, but it is {found}"
            );
        };
        data.endian = if descr.starts_with('>') { Endian::Big } else { Endian::Little };
        Ok(Self { shape, is_fortran, descr: descr.into(), data })
    }

    fn type_code(&self) -> &str {
        self.descr.trim_start_matches(['<', '>', '|', '='])
    }

    /// The items, in the order of the file.
    pub fn values(&self) -> Result<Values, Fault> {
        let (letter, size) = self.type_code().split_at_checked(1).unwrap_or_default();
        let kind = match (letter, size.parse()) {
            ("f", Ok(size @ (2 | 4 | 8))) => Kind::Float(size),
            ("c", Ok(size @ (8 | 16))) => Kind::Float(size / 2),
            ("i", Ok(size @ (1 | 2 | 4 | 8))) => Kind::Signed(size),
            ("u" | "b", Ok(size @ (1 | 2 | 4 | 8))) => Kind::Unsigned(size),
            ("O", _) => refuse!(
                Mismatch,
                "it holds pickled Python objects, which are never loaded; save a sparse matrix \
                 with scipy.sparse.save_npz"
            ),
            _ => refuse!(
                Mismatch,
                "its type is {}, but numbers up to float64 or complex128 are needed",
                quoted(self.descr.as_bytes())
            ),
        };
        let (mut data, is_complex) = (self.data.clone(), letter == "c");
        let count =
            self.shape.iter().fold(1 + u64::from(is_complex), |n, &len| n.saturating_mul(len));
        let parts = data.numbers(count, kind, "the items")?;
        if let extra @ 1.. = data.left() {
            refuse!(Count, "{extra} bytes follow the array; save several arrays with numpy.savez");
        }
        Ok(Values::interleaved(parts, is_complex))
    }

    /// The text, if the array is one string of ASCII letters.
    pub fn word(&self) -> Option<String> {
        let start = self.data.peek(256).ok()?;
        let letters = start.iter().filter(|&&byte| byte != 0).take(64);
        self.type_code().starts_with(['S', 'U']).then(|| letters.map(|&c| char::from(c)).collect())
    }

    pub fn array(&self) -> Result<Array, Fault> {
        let values = self.values()?;
        let (rows, cols) = match self.shape[..] {
            [] => (1, 1),
            [rows] => (rows, 1),
            [rows, cols] => (rows, cols),
            _ => refuse!(Mismatch, "it has {} axes, but one or two are needed", self.shape.len()),
        };
        let order = if self.is_fortran { Order::ByColumns } else { Order::ByRows };
        Array::new(array::shape(rows as f64, cols as f64)?, order, values)
    }
}

/// The text from the value of `key` on, in a dictionary of plain values.
fn value_of<'a>(key: &str, dictionary: &'a str) -> Option<&'a str> {
    let after = dictionary.split_once(key)?.1.strip_prefix(['\'', '"'])?;
    Some(after.trim_start().strip_prefix(':')?.trim_start())
}

fn fields(header: &str) -> Option<(&str, bool, Vec<u64>)> {
    let descr = value_of("descr", header)?.strip_prefix(['\'', '"'])?.split_once(['\'', '"'])?.0;
    let order = value_of("fortran_order", header)?;
    let is_fortran = order.starts_with("True");
    let lengths = value_of("shape", header)?.strip_prefix('(')?.split_once(')')?.0;
    // Python 2 puts an L after a long integer.
    let length = |text: &str| text.trim().trim_end_matches('L').parse().ok();
    let shape = lengths.trim().split_terminator(',').map(length).collect::<Option<_>>()?;
    (is_fortran || order.starts_with("False")).then_some((descr, is_fortran, shape))
}

/// Starts an `.npy` file. The items must follow in C's order, with the last axis running fastest.
///
/// `descr` is NumPy's name for their type, such as `<f8` for little-endian `f64`.
pub fn write_npy_header(out: &mut dyn Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|len| format!("{len},")).collect();
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape})}}");
    // Pad the text so that the header, with its ten leading bytes and its newline, is a multiple of
    // 64 bytes long.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    let length = u16::try_from(width + 1).map_err(io::Error::other)?;
    out.write_all(&[MAGIC, &[1, 0], &length.to_le_bytes()].concat())?;
    writeln!(out, "{text:width$}")
}

/// Writes `item` with all its zeros. A single column has one axis.
pub fn write(out: &mut dyn Write, item: &Item) -> io::Result<()> {
    let shape = [item.entries.nrows(), item.entries.ncols()];
    let axes = if item.is_vector() { 1 } else { 2 };
    write_npy_header(out, descr_of(item), &shape[..axes])?;
    for i in 0..shape[0] {
        for j in 0..shape[1] {
            item.write_value(out, item.entries.get(i, j), Endian::Little)?;
        }
    }
    Ok(())
}

pub fn descr_of(item: &Item) -> &'static str {
    if item.is_complex { "<c16" } else { "<f8" }
}
