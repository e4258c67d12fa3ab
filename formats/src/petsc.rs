//! PETSc's binary format: matrices and vectors one after another, big-endian.
//!
//! A file states neither the size of its indices nor that of its scalars. The first shows in the
//! number that starts an object, and the second in where the next object starts.

use std::io::{self, Write};

use crate::array::{self, Array, Order};
use crate::binary::{Cursor, Endian, Kind};
use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::item::Item;
use crate::numbers::{Numbers, Values};
use crate::variables::{Variables, check_count};

const VECTOR: u64 = 1_211_214;
const MATRIX: u64 = 1_211_216;
const INDEX_SET: u64 = 1_211_218;
/// The numbers that PETSc keeps for all its kinds of object.
const CLASSES: std::ops::Range<u64> = 1_211_211..1_211_300;
const IF_SYMMETRIC: &str = "if the matrix was SBAIJ, convert it to AIJ before saving it";

/// The bytes of an index, if a PETSc object starts here.
pub fn index_size(start: &[u8]) -> Option<usize> {
    let is_class = |bytes: &[u8]| CLASSES.contains(&Endian::Big.word(bytes));
    [4, 8].into_iter().find(|&size| start.get(..size).is_some_and(is_class))
}

struct File {
    cursor: Cursor,
    index_size: usize,
    is_single: bool,
    /// The bytes of a scalar, once an object has shown them.
    scalar_size: Option<u64>,
    /// Whether values that were read as doubles look like pairs of singles.
    is_in_doubt: bool,
}

/// Calls the matrices `A`, `A2` and so on. The vector that follows the only matrix is `b`, and any
/// other is `v1`, `v2` and so on, by its place among the vectors.
pub fn read(bytes: Bytes, is_single: bool) -> Result<Variables, Fault> {
    let cursor = Cursor::new(bytes, Endian::Big);
    let index_size = index_size(&cursor.peek(8)?).unwrap_or(4);
    let mut file = File { cursor, index_size, is_single, scalar_size: None, is_in_doubt: false };
    let (mut variables, mut matrices, mut vectors) = (Variables::default(), 0, Vec::new());
    let mut first_follows_matrix = false;
    while file.cursor.left() > 0 {
        match file.word("the kind of an object")? {
            MATRIX => {
                matrices += 1;
                let name = if matrices == 1 { "A".into() } else { format!("A{matrices}") };
                let matrix = file.matrix()?;
                if let Some(note) = matrix.note_on_triangle() {
                    variables.notes.push(format!("for `{name}` {note}; {IF_SYMMETRIC}"));
                }
                variables.add(&name, Ok(matrix))?;
            }
            VECTOR => {
                check_count(vectors.len())?;
                first_follows_matrix |= vectors.is_empty() && matrices == 1;
                vectors.push(file.vector());
                // PETSc's own samples end in text, stored as real vectors even in a complex file.
                if vectors.last().is_some_and(Result::is_err) {
                    break;
                }
            }
            INDEX_SET => {
                let len = file.word("the length of an index set")?;
                file.cursor.take(len.saturating_mul(index_size as u64), "an index set")?;
            }
            _ if matrices + vectors.len() > 0 => break,
            class => refuse!(Mismatch, "the PETSc object of class {class} is no matrix or vector"),
        }
    }
    for (number, vector) in (1..).zip(vectors) {
        let is_right_side = number == 1 && first_follows_matrix && matrices == 1;
        variables.add(&if is_right_side { "b".into() } else { format!("v{number}") }, vector)?;
    }
    if file.is_in_doubt {
        let doubt = "it is read as real doubles; if it holds complex singles, give --petsc-single";
        variables.notes.push(doubt.into());
    }
    Ok(variables)
}

impl File {
    fn word(&mut self, what: &str) -> Result<u64, Fault> {
        self.cursor.word(self.index_size, what)
    }

    fn indices(&mut self, count: u64, what: &str) -> Result<Numbers, Fault> {
        self.cursor.numbers(count, Kind::Signed(self.index_size), what)
    }

    fn vector(&mut self) -> Result<Array, Fault> {
        let shape = array::shape(self.indices(1, "the length of a vector")?.get(0)?, 1.0)?;
        Array::new(shape, Order::ByRows, self.scalars(shape.0 as u64)?)
    }

    fn matrix(&mut self) -> Result<Array, Fault> {
        let sizes = self.indices(3, "the size of a matrix")?.load()?;
        let (shape, count) = (array::shape(sizes[0], sizes[1])?, sizes[2]);
        // This count marks a dense matrix.
        if count == -1.0 {
            return Array::new(
                shape,
                Order::ByRows,
                self.scalars(shape.0 as u64 * shape.1 as u64)?,
            );
        }
        let offsets = self.indices(shape.0 as u64, "the lengths of the rows")?.running_sums();
        let total = offsets.get(shape.0)?;
        if total != count {
            refuse!(Count, "the rows hold {total} entries, but the header states {count}");
        }
        let columns = self.indices(count as u64, "the column indices")?;
        let places = array::expand(shape, true, offsets, columns, 0)?;
        Array::new(shape, Order::Listed(places), self.scalars(count as u64)?)
    }

    fn scalars(&mut self, count: u64) -> Result<Values, Fault> {
        let (left, position, mut found) = (self.cursor.left(), self.cursor.position, None);
        let sizes = [4, 8, 16].into_iter().take(if self.is_single { 2 } else { 3 });
        for size in sizes.filter(|size| self.scalar_size.is_none_or(|known| known == *size)) {
            let len = count.saturating_mul(size);
            let after = || self.cursor.at(position + len).peek(8);
            if len == left || len < left && index_size(&after()?) == Some(self.index_size) {
                found = Some(size);
                break;
            }
        }
        let Some(size) = found else {
            refuse!(
                Count,
                "the PETSc file is cut short or damaged: the {count} values from byte {position} on \
                 end neither at another object nor at the end of the file"
            );
        };
        if !self.is_single && self.scalar_size.is_none() {
            let singles =
                self.cursor.clone().numbers(size * count / 4, Kind::Float(4), "the values")?;
            let (pairs, zeros, moderate) = second_halves(&singles)?;
            self.is_in_doubt = size == 8 && moderate > 0 && moderate + zeros == pairs;
            if size == 4 && size * count == left && pairs > 0 && 2 * moderate <= pairs {
                refuse!(
                    Ambiguous,
                    "the values from byte {position} on look like doubles that are cut short halfway; \
                     if they are singles, give --petsc-single"
                );
            }
        }
        self.scalar_size = self.scalar_size.or((count > 0).then_some(size));
        let part = if self.is_single { 4 } else { size.min(8) };
        let parts =
            self.cursor.numbers(count * (size / part), Kind::Float(part as usize), "the values")?;
        Ok(Values::interleaved(parts, size > part))
    }
}

/// Reads the second half of every eight bytes as a single, and counts all of them, the zeros, and
/// those of moderate size. The second half of a double is mostly zero or noise.
fn second_halves(singles: &Numbers) -> Result<(usize, usize, usize), Fault> {
    let halves = singles.pick(1, 2, usize::MAX);
    let (mut feed, mut zeros, mut moderate) = (halves.feed(), 0, 0);
    for _ in 0..halves.len {
        let half = feed.next()?.abs();
        zeros += usize::from(half == 0.0);
        moderate += usize::from((1e-12..1e12).contains(&half));
    }
    Ok((halves.len, zeros, moderate))
}

/// Writes doubles, with 32-bit indices where they will do. One column is a vector.
pub fn write(out: &mut dyn Write, item: &Item, right_side: Option<&Item>) -> io::Result<()> {
    let a = &item.entries;
    let skipped = if i32::try_from(a.nrows().max(a.ncols()).max(a.nnz())).is_ok() { 4 } else { 0 };
    if right_side.is_some_and(|b| !b.is_vector()) {
        return Err(io::Error::other("a PETSc file holds only one right side"));
    }
    for item in [item].into_iter().chain(right_side) {
        let mut put = |n: usize| out.write_all(&(n as u64).to_be_bytes()[skipped..]);
        let a = &item.entries;
        if item.is_vector() {
            [VECTOR as usize, a.nrows()].into_iter().try_for_each(put)?;
        } else {
            [MATRIX as usize, a.nrows(), a.ncols(), a.nnz()].into_iter().try_for_each(&mut put)?;
            a.offsets().windows(2).try_for_each(|ends| put((ends[1] - ends[0]) as usize))?;
            a.indices().iter().try_for_each(|&j| put(j as usize))?;
        }
        a.values().iter().try_for_each(|&value| item.write_value(out, value, Endian::Big))?;
    }
    Ok(())
}
