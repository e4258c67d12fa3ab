//! Tar archives. Links and devices are passed over, and no name is ever a path.

use crate::archive::Member;
use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::variables::{check_count, name_from};

const BLOCK: u64 = 512;

pub fn is_tar(start: &[u8]) -> bool {
    start.get(..BLOCK as usize).is_some_and(is_header)
}

/// A header holds the sum of its bytes, in which the sum's own field counts as spaces.
fn is_header(block: &[u8]) -> bool {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>();
    let stated = &block[148..156];
    block.contains(&0) && number(stated) == Some(sum(block) - sum(stated) + sum(&[b' '; 8]))
}

/// A number in octal digits, or in binary if its first byte says so.
fn number(field: &[u8]) -> Option<u64> {
    if let [0x80, 0, 0, 0, bytes @ ..] = field {
        return Some(u64::from_be_bytes(bytes.try_into().ok()?));
    }
    u64::from_str_radix(str::from_utf8(field).ok()?.trim_matches([' ', '\0']), 8).ok()
}

pub fn read(mut unread: Bytes) -> Result<Vec<Member>, Fault> {
    let (mut members, mut long_name) = (Vec::new(), None);
    for count in 0.. {
        check_count(count)?;
        let header = unread.take_front(BLOCK)?;
        if header.len() < BLOCK as usize {
            // Without the blank block that ends an archive, a right side may have been lost.
            refuse!(Count, "the tar archive is cut short after {count} members");
        } else if header.iter().all(|&byte| byte == 0) {
            break;
        }
        let Some(size) = number(&header[124..136]).filter(|_| is_header(&header)) else {
            refuse!(Header, "the header of member {} of the tar archive is damaged", count + 1);
        };
        let name = long_name.take().unwrap_or_else(|| name_from(&header[..100]));
        let bytes = unread.part(0, size);
        if bytes.len < size {
            refuse!(
                Count,
                "the tar archive ends after {} of the {size} bytes of `{name}`",
                bytes.len
            );
        }
        unread = unread.part(size.next_multiple_of(BLOCK), u64::MAX);
        match header[156] {
            0 | b'0' | b'7' => members.push(Member { name, bytes }),
            b'L' => long_name = Some(name_from(&bytes.load()?)),
            b'x' => long_name = extended_name(&bytes.load()?),
            _ => {}
        }
    }
    Ok(members)
}

/// The name in an extended header, whose lines are `LENGTH KEY=VALUE`.
fn extended_name(records: &[u8]) -> Option<String> {
    records.split(|&byte| byte == b'\n').find_map(|line| {
        let space = line.iter().position(|&byte| byte == b' ')?;
        line[space..].strip_prefix(b" path=").map(name_from)
    })
}
