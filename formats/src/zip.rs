//! Zip archives, stored or deflated, with the 64-bit fields of large ones.

use std::io::{self, Read, Write};

use flate2::CrcWriter;

use crate::archive::Member;
use crate::binary::{Cursor, Endian};
use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::input::Budget;
use crate::item::too_large;
use crate::packed::Codec;
use crate::variables::{check_count, name_from};

pub const LOCAL: &[u8] = b"PK\x03\x04";
pub const END: &[u8] = b"PK\x05\x06";
const LISTED: &[u8] = b"PK\x01\x02";
const WIDE_LOCATOR: &[u8] = b"PK\x06\x07";

/// A member as the directory at the end of the archive lists it.
struct Listing {
    name: String,
    is_encrypted: bool,
    method: u64,
    checksum: u64,
    size: u64,
    packed_size: u64,
    offset: u64,
}

pub fn read(bytes: Bytes, budget: &Budget) -> Result<Vec<Member>, Fault> {
    let file = &Cursor::new(bytes, Endian::Little);
    let (count, mut directory) = find_directory(file)?;
    let (mut members, mut packed_total) = (Vec::new(), 0u64);
    for _ in 0..count {
        check_count(members.len())?;
        let listing = Listing::read(&mut directory)?;
        // Members that share their bytes would let a small file fill the memory.
        packed_total = packed_total.saturating_add(listing.packed_size);
        if packed_total > file.left() {
            refuse!(Count, "the members of the zip archive claim more bytes than it has");
        }
        let bytes = listing.unpack(file, budget).map_err(|fault| fault.in_part(&listing.name))?;
        members.push(Member { name: listing.name, bytes });
    }
    Ok(members)
}

/// The number of members, and the start of their list.
fn find_directory(file: &Cursor) -> Result<(u64, Cursor), Fault> {
    const WHAT: &str = "the end of the zip directory";
    // Only a comment of up to 64 KiB follows the end of the directory.
    let tail = file.at(file.left().saturating_sub(1 << 17));
    let Some(end) = tail.peek(u64::MAX)?.windows(4).rposition(|window| window == END) else {
        refuse!(Count, "the zip archive is cut short: its directory is missing");
    };
    let end = tail.position + end as u64;
    let locator = file.at(end.saturating_sub(20));
    let word = |at: u64, size: usize| file.at(at).word(size, WHAT);
    if locator.peek(4)? == WIDE_LOCATOR {
        let end = word(locator.position + 8, 8)?.min(end);
        return Ok((word(end + 32, 8)?, file.at(word(end + 48, 8)?)));
    }
    Ok((word(end + 10, 2)?, file.at(word(end + 16, 4)?)))
}

impl Listing {
    fn read(directory: &mut Cursor) -> Result<Self, Fault> {
        const WHAT: &str = "an entry of the zip directory";
        let (position, fixed) = (directory.position, directory.take(46, WHAT)?.load()?);
        if !fixed.starts_with(LISTED) {
            refuse!(Header, "the zip directory is damaged at byte {position}");
        }
        let field = |at: usize, size: usize| Endian::Little.word(&fixed[at..at + size]);
        let name = name_from(&directory.take(field(28, 2), WHAT)?.load()?);
        let mut extras = Cursor::new(directory.take(field(30, 2), WHAT)?, Endian::Little);
        directory.take(field(32, 2), WHAT)?;
        let mut sizes = [field(24, 4), field(20, 4), field(42, 4)];
        while extras.left() >= 4 {
            let (kind, length) = (extras.word(2, WHAT)?, extras.word(2, WHAT)?);
            let mut extra = Cursor::new(extras.take(length, WHAT)?, Endian::Little);
            // The extra field of kind 1 holds, in order, each size that overflowed its own field.
            for size in sizes.iter_mut().filter(|size| kind == 1 && **size == u32::MAX.into()) {
                *size = extra.word(8, WHAT)?;
            }
        }
        let ([size, packed_size, offset], is_encrypted) = (sizes, field(8, 2) & 1 == 1);
        let (method, checksum) = (field(10, 2), field(16, 4));
        Ok(Self { name, is_encrypted, method, checksum, size, packed_size, offset })
    }

    fn unpack(&self, file: &Cursor, budget: &Budget) -> Result<Bytes, Fault> {
        const WHAT: &str = "the header of a member";
        let mut local = file.at(self.offset);
        let fixed = local.take(30, WHAT)?.load()?;
        local
            .take(Endian::Little.word(&fixed[26..28]) + Endian::Little.word(&fixed[28..]), WHAT)?;
        let packed = local.take(self.packed_size, "a member")?;
        let bytes = match self.method {
            _ if self.is_encrypted => refuse!(Mismatch, "it is encrypted; unpack it first"),
            0 => packed,
            8 => budget.unpack(packed, Codec::Deflate, self.size)?,
            other => {
                refuse!(Mismatch, "it is packed by method {other}, not by deflate; unpack it first")
            }
        };
        if u64::from(checksum(bytes.clone())?) != self.checksum {
            refuse!(Entry, "it is damaged: its checksum is wrong");
        }
        Ok(bytes)
    }
}

fn checksum(bytes: impl Read) -> io::Result<u32> {
    let mut summed = CrcWriter::new(io::sink());
    io::copy(&mut { bytes }, &mut summed).map(|_| summed.crc().sum())
}

/// Stores the named members uncompressed, so that the limit on unpacking never refuses our own file.
pub fn write(out: &mut dyn Write, members: &[(String, Vec<u8>)]) -> io::Result<()> {
    let word = |n: usize| {
        let fitting = u32::try_from(n).ok().filter(|&n| n < u32::MAX);
        fitting.map(u32::to_le_bytes).ok_or_else(|| too_large("4 GiB"))
    };
    let (mut directory, mut offset) = (Vec::new(), 0);
    for (name, bytes) in members {
        // Version 2.0, no flags, no compression, and the first of January 1980.
        let fixed: &[u8] = &[20, 0, 0, 0, 0, 0, 0, 0, 0x21, 0];
        // The length of the name is followed by that of the extra fields, which is zero.
        let (size, lengths) = (word(bytes.len())?, word(name.len())?);
        let shared = [fixed, &checksum(&bytes[..])?.to_le_bytes(), &size, &size, &lengths].concat();
        let local = [LOCAL, &shared, name.as_bytes()].concat();
        directory.extend(
            [LISTED, &[20, 0], &shared, &[0; 10], &word(offset)?, name.as_bytes()].concat(),
        );
        out.write_all(&local).and_then(|()| out.write_all(bytes))?;
        offset += local.len() + bytes.len();
    }
    let count = (members.len() as u16).to_le_bytes();
    let end = [END, &[0; 4], &count, &count, &word(directory.len())?, &word(offset)?, &[0; 2]];
    out.write_all(&[directory, end.concat()].concat())
}
