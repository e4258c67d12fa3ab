//! Reading a file in several passes, without holding it.

use std::path::Path;

use zakros_formats::{self as formats, Format};

use super::writing::NAMES;
use super::*;

fn in_parts(options: &Options) -> Options {
    let mut options = options.clone();
    options.in_parts = true;
    options
}

/// Every file of the other tests comes through here: both ways must give the same arrays, notes or error.
#[track_caller]
pub fn assert_alike(bytes: &[u8], wanted: Wanted, options: &Options) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let contents = |options: &Options| {
        let mut reader = Reader::open(&file, wanted, options)?;
        let b = reader.take_right_side().and_then(|b| b.map(Reader::columns::<C64>).transpose());
        let notes = reader.notes().to_vec();
        Ok::<_, Error>((notes, b.map_err(|error| error.to_string()), reader.matrix::<Csr<C64>>()?))
    };
    // How much has been read when a limit is passed differs between the two.
    let plain = |error: Error| error.to_string().replace(|c: char| c.is_ascii_digit(), "");
    assert_eq!(contents(&in_parts(options)).map_err(plain), contents(options).map_err(plain));
}

/// Rows of a complex matrix whose files are longer than any buffer of the readers.
fn large(rows: std::ops::Range<usize>) -> Csr<C64> {
    let entries = rows.clone().flat_map(|i| {
        let value = move |j: usize| C64::new((i + j) as f64 / 7.0, i as f64 - 0.5);
        [i, (7 * i + 1) % 30_000, 29_999 - i].map(|j| (i - rows.start, j, value(j)))
    });
    Csr::from_triplets(rows.len(), 30_000, entries).unwrap()
}

fn open_in_parts(path: &Path) -> Reader<'static> {
    Reader::open(path, Wanted::Matrix, &in_parts(&Options::default())).unwrap()
}

#[test]
fn rows_of_a_large_file_are_read_in_every_format_and_not_held() {
    let (folder, a) = (tempfile::tempdir().unwrap(), large(0..30_000));
    let is_sparse = |format| ![Format::Npy, Format::MatrixMarket].contains(&format);
    for (name, _) in NAMES.into_iter().filter(|each| is_sparse(each.1) && !each.0.ends_with("gz")) {
        for ending in ["", ".gz"] {
            let path = folder.path().join(format!("{name}{ending}"));
            formats::write(&path, &a).unwrap();
            let part: Csr<C64> = open_in_parts(&path).rows(9_000..21_000).matrix().unwrap();
            assert!(part == large(9_000..21_000), "{path:?}");

            // A reader that held the file would not notice this.
            let reader = open_in_parts(&path);
            std::fs::write(&path, "").unwrap();
            assert!(reader.matrix::<Csr<C64>>().is_err(), "{path:?}");
        }
    }
}

#[test]
fn a_large_compressed_variable_is_read_in_parts() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mat");
    formats::write(&path, &large(0..30_000)).unwrap();
    let plain = std::fs::read(&path).unwrap();
    let mut packed = flate2::write::ZlibEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(&plain[128..]).unwrap();
    let packed = packed.finish().unwrap();
    let tag = [15, packed.len() as u32].map(u32::to_le_bytes).concat();
    std::fs::write(&path, [&plain[..128], &tag, &packed].concat()).unwrap();
    assert!(open_in_parts(&path).rows(5..29_000).matrix::<Csr<C64>>().unwrap() == large(5..29_000));
}

#[test]
fn a_file_that_is_read_back_and_forth_is_still_right() {
    // Each vector makes the reader look ahead for the size of a scalar, and then go back.
    let vector = |k: u32| {
        let values = f64::from(k).to_be_bytes().repeat(20_000);
        [&1_211_214u32.to_be_bytes()[..], &20_000u32.to_be_bytes(), &values].concat()
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, gzipped(&Vec::from_iter((1..=100).flat_map(vector)))).unwrap();
    let mut options = in_parts(&Options::default());
    options.variable = Some("v3".into());
    let x: Vec<f64> = Reader::open(&file, Wanted::Vectors, &options).unwrap().vector().unwrap();
    assert_eq!(x, [3.0; 20_000]);
}
