//! Every format, against files that other programs wrote and contents that are stated here.

mod archives;
mod boeing;
mod matlab;
mod numpy;
mod parts;
mod petsc;
mod tables;
mod writing;

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use zakros_formats::{Error, Options, Reader, Wanted};
use zakros_linalg_core::{Complex, Csr};

type C64 = Complex<f64>;

/// The matrix and the right side of fixtures/generate.py.
const A: [[f64; 6]; 4] = [
    [4.0, -1.0, 0.0, 0.0, 0.5, 0.0],
    [0.0, 3.0, 0.0, 2.0, 0.0, 0.0],
    [7.0, 0.0, 5.0, 0.0, 0.0, -2.0],
    [0.0, 0.0, 0.0, 6.0, 0.0, 1.0],
];
const B: [f64; 4] = [1.5, -2.0, 0.0, 8.0];

fn a() -> Csr<f64> {
    Csr::from_rows(&A).unwrap()
}

/// The complex matrix of the fixtures.
fn c() -> Csr<C64> {
    a().map(|value| C64::new(value, value * value)).unwrap()
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::default());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

/// `bytes` with the first `old` in them replaced.
fn replaced(bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let start = bytes.windows(old.len()).position(|window| window == old).unwrap();
    [&bytes[..start], new, &bytes[start + old.len()..]].concat()
}

fn open_with(bytes: &[u8], wanted: Wanted, set: fn(&mut Options)) -> Result<Reader<'_>, Error> {
    let mut options = Options::default();
    set(&mut options);
    parts::assert_alike(bytes, wanted, &options);
    Reader::new(bytes, "file", wanted, &options)
}

#[track_caller]
fn open(bytes: &[u8]) -> Reader<'_> {
    open_with(bytes, Wanted::Matrix, |_| {}).unwrap()
}

#[track_caller]
fn real(bytes: &[u8]) -> Csr<f64> {
    open(bytes).matrix().unwrap()
}

#[track_caller]
fn complex(bytes: &[u8]) -> Csr<C64> {
    open(bytes).matrix().unwrap()
}

#[track_caller]
fn vector(bytes: &[u8]) -> Vec<f64> {
    open_with(bytes, Wanted::RightSide, |_| {}).unwrap().vector().unwrap()
}

#[track_caller]
fn stored_right_side(bytes: &[u8]) -> Vec<f64> {
    open(bytes).take_right_side().unwrap().unwrap().vector().unwrap()
}

/// The file must be refused as what is `wanted`, with these words in the message.
#[track_caller]
fn refused_as(wanted: Wanted, bytes: &[u8], words: &str) {
    let outcome = open_with(bytes, wanted, |_| {}).and_then(|reader| match wanted {
        Wanted::Matrix => reader.matrix::<Csr<C64>>().map(drop),
        _ => reader.columns::<C64>().map(drop),
    });
    let message = outcome.expect_err(words).to_string();
    assert!(message.contains(words), "{message}");
}

#[track_caller]
fn refused(bytes: &[u8], words: &str) {
    refused_as(Wanted::Matrix, bytes, words);
}
