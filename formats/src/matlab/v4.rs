//! Version 4: each variable is five numbers, a name and a full array.

use zakros_linalg_core::matrix_market::Cause;

use crate::array::{self, Array, Order};
use crate::binary::{Cursor, Endian, Kind};
use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::numbers::Values;
use crate::variables::{Variables, name_from};

const KINDS: [Kind; 6] = [
    Kind::Float(8),
    Kind::Float(4),
    Kind::Signed(4),
    Kind::Signed(2),
    Kind::Unsigned(2),
    Kind::Unsigned(1),
];
const TEXT: u64 = 1;
const SPARSE: u64 = 2;

struct Header {
    kind: Kind,
    class: u64,
    rows: u64,
    cols: u64,
    is_complex: bool,
    name: String,
}

impl Header {
    /// The format has no signature, so only a header in which everything is valid is taken as one.
    fn read(file: &mut Cursor) -> Option<Self> {
        // The decimal digits of the first number give the byte order, a zero, the kind and the class.
        let is_little = Endian::Little.word(&file.peek(4).ok()?) < 100;
        file.endian = if is_little { Endian::Little } else { Endian::Big };
        let mut word = || file.word(4, "").ok();
        let (code, rows, cols, parts, length) = (word()?, word()?, word()?, word()?, word()?);
        let kind = *KINDS.get((code / 10 % 10) as usize)?;
        let is_valid =
            code / 100 == if is_little { 0 } else { 10 } && code % 10 <= SPARSE && parts <= 1;
        match &file.take(length, "").ok()?.load().ok()?[..] {
            [name @ .., 0] if is_valid && name.first().is_some_and(u8::is_ascii_graphic) => {
                let (class, is_complex) = (code % 10, parts == 1);
                Some(Self { kind, class, rows, cols, is_complex, name: name_from(name) })
            }
            _ => None,
        }
    }
}

pub fn is_v4(start: &[u8]) -> bool {
    Header::read(&mut Cursor::new(start.to_vec().into(), Endian::Little)).is_some()
}

pub fn read(bytes: Bytes) -> Result<Variables, Fault> {
    let (mut file, mut variables) = (Cursor::new(bytes, Endian::Little), Variables::default());
    while file.left() > 0 {
        let position = file.position;
        let Some(header) = Header::read(&mut file) else {
            refuse!(Header, "the header of the variable at byte {position} is damaged");
        };
        let values = values(&mut file, &header).map_err(|fault| fault.in_part(&header.name))?;
        let array = match header.class {
            TEXT => Err(Cause::Mismatch("it holds text, not numbers".into()).into()),
            SPARSE => Ok(sparse(&header, &values).map_err(|fault| fault.in_part(&header.name))?),
            _ => array::shape(header.rows as f64, header.cols as f64)
                .and_then(|shape| Array::new(shape, Order::ByColumns, values)),
        };
        variables.add(&header.name, array)?;
    }
    Ok(variables)
}

fn values(file: &mut Cursor, header: &Header) -> Result<Values, Fault> {
    let mut part = || file.numbers(header.rows * header.cols, header.kind, "the values");
    Values::new(part()?, header.is_complex.then(part).transpose()?)
}

/// A sparse matrix is a table of triplets, whose last row holds the size.
fn sparse(header: &Header, table: &Values) -> Result<Array, Fault> {
    if header.rows == 0 || !matches!(header.cols, 3 | 4) {
        refuse!(
            Header,
            "a sparse matrix must be a table of 3 or 4 columns, with a row for its size"
        );
    }
    let height = header.rows as usize;
    let column = |k: usize| table.re.pick(k * height, 1, height - 1);
    let shape = array::shape(table.re.get(height - 1)?, table.re.get(2 * height - 1)?)?;
    let places = array::pair(shape, [column(0), column(1)], 1)?;
    Array::new(
        shape,
        Order::Listed(places),
        Values::new(column(2), (header.cols == 4).then(|| column(3)))?,
    )
}
