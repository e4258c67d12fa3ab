//! Versions 5 to 7: tagged elements that nest, each variable perhaps compressed.

use zakros_linalg_core::text;

use crate::array::{self, Array, Order};
use crate::binary::{Cursor, Endian, Kind};
use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::input::Budget;
use crate::numbers::{Numbers, Values};
use crate::packed::Codec;
use crate::variables::{Variables, name_from};

const MOST_DEPTH: usize = 16;

// The types of an element.
pub(super) const INT8: u64 = 1;
pub(super) const INT32: u64 = 5;
pub(super) const UINT32: u64 = 6;
pub(super) const DOUBLE: u64 = 9;
pub(super) const ARRAY: u64 = 14;
const COMPRESSED: u64 = 15;

// The classes of an array, and the flags beside them.
const CELL: u64 = 1;
const STRUCT: u64 = 2;
const TEXT: u64 = 4;
pub(super) const SPARSE: u64 = 5;
pub(super) const FULL_DOUBLE: u64 = 6;
const FULL_UINT64: u64 = 15;
const OPAQUE: u64 = 17;
const IS_LOGICAL: u64 = 0x200;
pub(super) const IS_COMPLEX: u64 = 0x800;

/// The version, which is 1 up to MATLAB's v7 and 2 for v7.3, and the byte order.
pub fn version(start: &[u8]) -> Option<(u8, Endian)> {
    match *start.get(124..128)? {
        [0, version @ 1..=2, b'I', b'M'] => Some((version, Endian::Little)),
        [version @ 1..=2, 0, b'M', b'I'] => Some((version, Endian::Big)),
        _ => None,
    }
}

pub fn read(bytes: Bytes, budget: &Budget) -> Result<Variables, Fault> {
    let endian = version(&bytes.part(0, 128).load()?).map_or(Endian::Little, |found| found.1);
    let (mut file, mut variables) = (Cursor::new(bytes, endian).at(128), Variables::default());
    while file.left() > 0 {
        let position = file.position;
        match element(&mut file, "a variable")? {
            (ARRAY, body) => add(&mut variables, Cursor::new(body, endian), None, 0)?,
            (COMPRESSED, packed) => {
                let mut stream = Codec::Zlib.decoder(packed.clone());
                let tag = text::peek(&mut stream, 8).unwrap_or_default().into_inner();
                if tag.len() < 8 || endian.word(&tag[..4]) != ARRAY {
                    refuse!(Header, "the compressed variable at byte {position} is damaged");
                }
                let tagged = budget.unpack(packed, Codec::Zlib, 8 + endian.word(&tag[4..]))?;
                add(&mut variables, Cursor::new(tagged.part(8, u64::MAX), endian), None, 0)?;
            }
            (other, _) => {
                refuse!(Header, "the element of type {other} at byte {position} is no variable")
            }
        }
    }
    Ok(variables)
}

/// The type and the bytes of the next element.
fn element(cursor: &mut Cursor, what: &str) -> Result<(u64, Bytes), Fault> {
    let tag = cursor.word(4, what)?;
    // An element of up to four bytes packs its length into the upper half of its type.
    if let length @ 1..=4 = tag >> 16 {
        return Ok((tag & 0xffff, cursor.take(4, what)?.part(0, length)));
    }
    let length = cursor.word(4, what)?;
    let bytes = cursor.take(length, what)?;
    if tag != COMPRESSED {
        cursor.position += length.next_multiple_of(8) - length;
    }
    Ok((tag, bytes))
}

/// MATLAB stores numbers in the smallest type that holds them, whatever the class of their array.
fn decode((tag, bytes): (u64, Bytes), endian: Endian, what: &str) -> Result<Numbers, Fault> {
    let kind = match tag {
        INT8 => Kind::Signed(1),
        2 => Kind::Unsigned(1),
        3 => Kind::Signed(2),
        4 => Kind::Unsigned(2),
        INT32 => Kind::Signed(4),
        UINT32 => Kind::Unsigned(4),
        7 => Kind::Float(4),
        DOUBLE => Kind::Float(8),
        12 => Kind::Signed(8),
        13 => Kind::Unsigned(8),
        _ => refuse!(Header, "the type of {what} is {tag}, which is no type of number"),
    };
    Ok(kind.decode(bytes, endian))
}

fn numbers(body: &mut Cursor, what: &str) -> Result<Numbers, Fault> {
    decode(element(body, what)?, body.endian, what)
}

/// Adds an array, or the fields of a struct. A field has no name of its own, so it is given one.
fn add(
    variables: &mut Variables,
    mut body: Cursor,
    field: Option<String>,
    depth: usize,
) -> Result<(), Fault> {
    // An empty field may have no bytes at all.
    if body.left() == 0 {
        return variables.add(&field.unwrap_or_default(), unusable("empty"));
    }
    let flags =
        numbers(&mut body, "the flags of an array")?.load()?.first().map_or(0, |&word| word as u64);
    let class = flags & 0xff;
    let axes = if class == OPAQUE {
        Vec::new()
    } else {
        numbers(&mut body, "the size of an array")?.load()?
    };
    let own_name = name_from(&element(&mut body, "the name of an array")?.1.load()?);
    let name = field.unwrap_or(own_name);
    let in_part = |fault: Fault| fault.in_part(&name);
    let array = match (class, &axes[..]) {
        // MATLAB keeps the insides of its objects in a variable with no name.
        _ if name.is_empty() => return Ok(()),
        (STRUCT, [1.0, 1.0]) => return add_fields(variables, body, &name, depth).map_err(in_part),
        (SPARSE, &[rows, cols]) => Ok(sparse(body, flags, rows, cols).map_err(in_part)?),
        (FULL_DOUBLE..=FULL_UINT64, &[rows, cols]) => {
            Ok(full(body, flags, rows, cols).map_err(in_part)?)
        }
        (SPARSE..=FULL_UINT64, _) => unusable(&format!("an array of {} axes", axes.len())),
        (STRUCT, _) => unusable("an array of structs"),
        (CELL, _) => unusable("a cell array"),
        (TEXT, _) => unusable("text"),
        _ => unusable("an object"),
    };
    variables.add(&name, array)
}

fn unusable(kind: &str) -> Result<Array, Fault> {
    refuse!(Mismatch, "it is {kind}, not a matrix or a vector")
}

fn add_fields(
    variables: &mut Variables,
    mut body: Cursor,
    name: &str,
    depth: usize,
) -> Result<(), Fault> {
    if depth == MOST_DEPTH {
        refuse!(Limit, "its structs nest deeper than the limit of {MOST_DEPTH}");
    }
    let width = numbers(&mut body, "the length of the field names")?
        .load()?
        .first()
        .map_or(0, |&n| n as usize);
    for field in element(&mut body, "the field names")?.1.load()?.chunks(width.max(1)) {
        let inner = Cursor::new(element(&mut body, "a field")?.1, body.endian);
        add(variables, inner, Some(format!("{name}.{}", name_from(field))), depth + 1)?;
    }
    Ok(())
}

fn imaginary_parts(body: &mut Cursor, flags: u64) -> Result<Option<Numbers>, Fault> {
    (flags & IS_COMPLEX != 0).then(|| numbers(body, "the imaginary parts")).transpose()
}

fn full(mut body: Cursor, flags: u64, rows: f64, cols: f64) -> Result<Array, Fault> {
    let values =
        Values::new(numbers(&mut body, "the values")?, imaginary_parts(&mut body, flags)?)?;
    Array::new(array::shape(rows, cols)?, Order::ByColumns, values)
}

fn sparse(mut body: Cursor, flags: u64, rows: f64, cols: f64) -> Result<Array, Fault> {
    let (shape, indices) = (array::shape(rows, cols)?, numbers(&mut body, "the row indices")?);
    let places = array::expand(
        shape,
        false,
        numbers(&mut body, "the column pointers")?,
        indices.clone(),
        0,
    )?;
    let re = match element(&mut body, "the values")? {
        // MATLAB writes a byte for each logical value, but labels them as doubles.
        (DOUBLE, bytes) if flags & IS_LOGICAL != 0 && bytes.len <= indices.len as u64 => {
            Kind::Unsigned(1).decode(bytes, body.endian)
        }
        found => decode(found, body.endian, "the values")?,
    };
    let mut values = Values::new(re, imaginary_parts(&mut body, flags)?)?;
    values.truncate(places.len);
    Array::new(shape, Order::Listed(places), values)
}
