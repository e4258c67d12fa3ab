//! Version 4: each variable is five numbers, a name and a full array.

use zakros_linalg_core::matrix_market::Cause;

use crate::array::{self, Array, Order, Values};
use crate::binary::{Cursor, Endian, Kind};
use crate::fault::{Fault, refuse};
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
    fn read(file: &mut Cursor<'_>) -> Option<Self> {
        // The decimal digits of the first number give the byte order, a zero, the kind and the class.
        let is_little = Endian::Little.word(file.rest().get(..4)?) < 100;
        file.endian = if is_little { Endian::Little } else { Endian::Big };
        let mut word = || file.word(4, "").ok();
        let (code, rows, cols, parts, length) = (word()?, word()?, word()?, word()?, word()?);
        let kind = *KINDS.get((code / 10 % 10) as usize)?;
        let is_valid =
            code / 100 == if is_little { 0 } else { 10 } && code % 10 <= SPARSE && parts <= 1;
        match file.take(length, "").ok()? {
            [name @ .., 0] if is_valid && name.first().is_some_and(u8::is_ascii_graphic) => {
                let (class, is_complex) = (code % 10, parts == 1);
                Some(Self { kind, class, rows, cols, is_complex, name: name_from(name) })
            }
            _ => None,
        }
    }
}

pub fn is_v4(start: &[u8]) -> bool {
    Header::read(&mut Cursor::new(start, Endian::Little)).is_some()
}

pub fn read(bytes: &[u8]) -> Result<Variables, Fault> {
    let (mut file, mut variables) = (Cursor::new(bytes, Endian::Little), Variables::default());
    while !file.rest().is_empty() {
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

fn values(file: &mut Cursor<'_>, header: &Header) -> Result<Values, Fault> {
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
    let columns: Vec<&[f64]> = table.re.chunks(header.rows as usize).collect();
    let count = header.rows as usize - 1;
    let shape = array::shape(columns[0][count], columns[1][count])?;
    let places = array::pair(shape, [&columns[0][..count], &columns[1][..count]], 1)?;
    let part = |column: &&[f64]| column[..count].to_vec();
    Array::new(
        shape,
        Order::Listed(places),
        Values::new(part(&columns[2]), columns.get(3).map(part))?,
    )
}
