use std::io;

// `narrowed` is private, and its module stands on nothing else, so that is compiled again here.
#[path = "../../src/text.rs"]
mod source;

use source::{decode, narrowed, plain, quoted};

#[test]
fn every_encoding_gives_the_same_text() {
    // The leading `x` shifts the pairs, so that one lies across two pieces of the stream.
    for text in ["a = é".into(), "xx=".to_owned() + &"𝜋".repeat(40_000)] {
        let marked = format!("\u{feff}{text}");
        let files: [Vec<u8>; 8] = [
            text.clone().into(),
            marked.clone().into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        ];
        for file in files {
            assert_eq!(decode(&file), text);
            assert_eq!(io::read_to_string(narrowed(&file[..]).unwrap()).unwrap(), text);
        }
    }
}

#[test]
fn legacy_and_broken_bytes_stay_visible() {
    assert_eq!(decode(b"caf\xe9 \x96 \x80\x9f \xc3\xa9"), "café – €Ÿ é");
    assert_eq!(decode(b"\xff\xfe1\x002"), "1\u{fffd}");
}

#[test]
fn pasted_signs_become_plain_and_quotes_are_safe_to_print() {
    assert_eq!(*plain("1\u{a0}\u{2212}2".as_bytes()), *b"1 -2");
    assert_eq!(quoted(b"a\x1b\n"), "`a\\u{1b}\\n`");
    assert_eq!(quoted(&[b'x'; 49]), format!("`{}...`", "x".repeat(48)));
}
