//! The parsers on seeded corruptions of good input: no panic, no hang and no huge allocation.
//!
//! `ZAKROS_MUTATIONS=2000000 cargo test mutations` is the long form.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::panic::catch_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use zakros::collocation::Field;
use zakros::formats::{self, Options, Wanted};
use zakros::kernels::random;
use zakros::matrix_market::Reader;
use zakros::{Complex, Csr};
use zakros_problem::{Formula, ProblemFile};

/// No input here is longer than a few thousand bytes.
const MOST_BYTES: usize = 64 << 20;
/// A binary header easily comes to state 2^24 empty rows, which the readers' limit allows, together
/// with two more rows for each entry. These are the offsets of such a matrix with 100 entries.
const MOST_BYTES_IF_BINARY: usize = size_of::<u32>() * ((1 << 24) + 2 * 100 + 2);
const PATIENCE: Duration = Duration::from_secs(60);

thread_local!(static LARGEST: Cell<usize> = const { Cell::new(0) });

/// Notes the largest request of each thread.
struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

// SAFETY: every call is passed on unchanged to the system's allocator.
#[allow(unsafe_code, unsafe_op_in_unsafe_fn)]
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        System.alloc(layout)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        System.dealloc(block, layout);
    }
}

/// What is put into the input besides random bytes and pieces of the input itself.
const WORDS: &str = "0 -1 1 4294967295 4294967296 99999999 18446744073709551616 1e308 1e-320 1e999 nan inf \
    -0 1D+2 , . % %% \" ' [ ] [[ ]] ( ) = ^ ** - / _ u u_x u_xy u_n x y z auto pi sin( abs( \
    symmetric skew-symmetric hermitian pattern complex array vector \r \n \t \0 \u{feff} \u{2212} é";

fn mutated(samples: &[&[u8]], seed: u64) -> Vec<u8> {
    let mut counter = 0..;
    let mut below = |n: usize| random::bits(seed, counter.next().unwrap()) as usize % n.max(1);
    let words: Vec<&str> = WORDS.split(' ').collect();
    let mut text = samples[below(samples.len())].to_vec();
    for _ in 0..=below(3) {
        let start = below(text.len() + 1);
        let mut end = text.len().min(start + below(6));
        let other = samples[below(samples.len())];
        let new = match below(8) {
            0 => vec![below(256) as u8],
            1 => text[start..end].repeat(below(300)),
            2 => other[below(other.len())..].iter().take(below(60)).copied().collect(),
            3 => Vec::new(),
            4 if below(4) == 0 => {
                end = text.len();
                Vec::new()
            }
            _ => {
                // Replacing a whole number or name gets further into the parser.
                end =
                    start + text[start..].iter().take_while(|c| c.is_ascii_alphanumeric()).count();
                words[below(words.len())].into()
            }
        };
        text.splice(start..end, new);
    }
    text
}

/// A binary file rarely outlives a shift, so this overwrites bytes in place, often with extremes.
fn overwritten(samples: &[&[u8]], seed: u64) -> Vec<u8> {
    let mut counter = 0..;
    let mut below = |n: usize| random::bits(seed, counter.next().unwrap()) as usize % n.max(1);
    if below(4) == 0 {
        return mutated(samples, seed);
    }
    let mut bytes = samples[below(samples.len())].to_vec();
    for _ in 0..=below(3) {
        let (start, length) = (below(bytes.len()), [1, 1, 1, 2, 4, 8][below(6)]);
        let new = [0, 1, 2, 0x7f, 0x80, 0xff, below(16), below(256)][below(8)] as u8;
        bytes.iter_mut().skip(start).take(length).for_each(|byte| *byte = new);
    }
    bytes
}

type Samples = &'static [&'static [u8]];
type Mutation = fn(&[&[u8]], u64) -> Vec<u8>;

fn survives(samples: Samples, parse: fn(&[u8]) -> bool) {
    survives_by((mutated, MOST_BYTES), samples, parse);
}

fn binary_survives(samples: Samples, parse: fn(&[u8]) -> bool) {
    survives_by((overwritten, MOST_BYTES_IF_BINARY), samples, parse);
}

/// `parse` returns whether it took the input. Some mutations must be taken, and some refused.
fn survives_by(
    (mutated, most_bytes): (Mutation, usize),
    samples: Samples,
    parse: fn(&[u8]) -> bool,
) {
    assert!(samples.iter().all(|sample| parse(sample)));
    let count = std::env::var("ZAKROS_MUTATIONS").map_or(4000, |text| text.parse().unwrap());
    let (sender, outcomes) = channel();
    // In a pool of one thread, that thread makes every allocation.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.spawn(move || {
        let _ = (0..count).try_for_each(|seed| {
            let text = mutated(samples, seed);
            LARGEST.set(0);
            sender.send((catch_unwind(|| parse(&text)).ok(), LARGEST.get()))
        });
    });
    let mut taken = 0;
    for seed in 0..count {
        let text = || mutated(samples, seed).escape_ascii().to_string();
        match outcomes.recv_timeout(PATIENCE) {
            Ok((Some(is_taken), bytes)) if bytes <= most_bytes => taken += u64::from(is_taken),
            Ok((Some(_), bytes)) => panic!("{bytes} bytes for {}", text()),
            Err(RecvTimeoutError::Timeout) => panic!("a hang on {}", text()),
            _ => panic!("a panic on {}", text()),
        }
    }
    assert!(count / 100 < taken && taken < count, "{taken} of {count} were taken");
}

#[test]
fn matrix_market() {
    const SAMPLES: &[&[u8]] = &[
        b"%%MatrixMarket matrix coordinate real general\n% note\n3 3 4\n1 1 2.5\n2 2 -1e3\n3 1 4\n3 3 1\n",
        b"%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 0.5 -2\n",
        b"%%MatrixMarket matrix coordinate pattern symmetric\n4 4 3\n1 1\n3 2\n4 4\n",
        b"%%MatrixMarket matrix coordinate integer skew-symmetric\r\n3 3 1\r\n3 1 7\r\n",
        b"%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n",
        b"%%MatrixMarket matrix array real general\n3 1\n1\n2\n3\n",
        b"%%MatrixMarket vector coordinate real general\n5 2\n1 1.5\n4 2\n",
        b"1.5\n-2\n3e-4\n",
        // The two numbers 1 and 2, packed by gzip.
        b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\x33\xe4\x32\xe2\x02\x00\x61\x78\xe1\x69\x04\x00\x00\x00",
    ];
    survives(SAMPLES, |text| {
        let open = || Reader::new(text, "test");
        open().and_then(Reader::matrix::<Csr<Complex<f64>>>).is_ok()
            | open().and_then(Reader::vector::<f64>).is_ok()
    });
}

macro_rules! fixtures {
    ($($name:literal),*) => {
        &[$(include_bytes!(concat!("../../formats/tests/fixtures/", $name))),*]
    };
}

/// Whether the file gives a matrix or vectors. Any right side is read too.
fn is_read(bytes: &[u8]) -> bool {
    let open = |wanted| {
        if !bytes.iter().fold(0, |sum, byte| sum ^ byte).is_multiple_of(4) {
            return formats::Reader::new(bytes, "test", wanted, &Options::default());
        }
        // One input in four is read in parts, from a file.
        let (file, mut options) = (tempfile::NamedTempFile::new().unwrap(), Options::default());
        std::fs::write(&file, bytes).unwrap();
        options.in_parts = true;
        formats::Reader::open(&file, wanted, &options)
    };
    // A few entries may fairly stand for a long vector, so only short ones are filled out.
    let fill = |reader: formats::Reader<'_>| {
        reader.shape().is_none_or(|(rows, cols)| rows.max(cols) < 1000)
            && reader.columns::<Complex<f64>>().is_ok()
    };
    let matrix = open(Wanted::Matrix).and_then(|mut reader| {
        reader.take_right_side().ok().flatten().map(fill);
        reader.matrix::<Csr<Complex<f64>>>()
    });
    matrix.is_ok() | open(Wanted::RightSide).is_ok_and(fill)
}

/// Mends the checksums of an uncompressed zip archive, so that a mutation reaches its members.
fn with_checksums(zip: &[u8]) -> Vec<u8> {
    let bytes = |start: usize, len: usize| zip.iter().skip(start).take(len);
    let field = |start, len| bytes(start, len).rev().fold(0, |n, &byte| n << 8 | usize::from(byte));
    let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    let mut mended = zip.to_vec();
    for entry in (0..zip.len().saturating_sub(46)).filter(|&k| zip[k..].starts_with(b"PK\x01\x02"))
    {
        let local = field(entry + 42, 4);
        let member =
            bytes(local + 30 + field(local + 26, 2) + field(local + 28, 2), field(entry + 20, 4));
        let crc = member.fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
        mended[entry + 16..entry + 20].copy_from_slice(&(!crc).to_le_bytes());
    }
    mended
}

#[test]
fn npy() {
    binary_survives(
        fixtures!("rows.npy", "half.npy", "complex_big_single.npy", "bool.npy"),
        is_read,
    );
}

#[test]
fn npz() {
    const SAMPLES: Samples = fixtures!("csr.npz", "coo.npz", "bsr.npz", "dia.npz", "system.npz");
    binary_survives(SAMPLES, |bytes| is_read(&with_checksums(bytes)));
    binary_survives(fixtures!("csc.npz", "vector.npz"), is_read);
}

#[test]
fn matlab() {
    binary_survives(fixtures!("system_v4.mat", "complex_v4.mat"), is_read);
    binary_survives(fixtures!("problem_v6.mat", "problem_v7.mat", "complex.mat"), is_read);
}

#[test]
fn petsc() {
    const SAMPLES: Samples = &[
        // A 2 x 2 matrix in single precision with its right side, and a vector with 64-bit indices.
        b"\0\x12\x7b\x50\0\0\0\x02\0\0\0\x02\0\0\0\x02\0\0\0\x01\0\0\0\x01\0\0\0\0\0\0\0\x01\x40\0\0\0\x41\0\0\0\
          \0\x12\x7b\x4e\0\0\0\x02\x40\0\0\0\x41\0\0\0",
        b"\0\0\0\0\0\x12\x7b\x4e\0\0\0\0\0\0\0\x01\x40\0\0\0\0\0\0\0",
    ];
    binary_survives(SAMPLES, is_read);
}

#[test]
fn archives() {
    binary_survives(fixtures!("collection.tar", "collection.tar.gz"), is_read);
    binary_survives(fixtures!("collection.zip"), |bytes| is_read(&with_checksums(bytes)));
}

#[test]
fn harwell_boeing() {
    const SAMPLES: Samples = &[
        include_bytes!("../../formats/tests/fixtures/scipy.rua"),
        b"t\n4 1 1 1 1\nCHA 2 2 2 0\n(3I1) (2I1) (1P,2(1X,D8.1)) (4F3.0)\nF 1\n133\n12\n  1.0D+00  0.0D+00\n  2.5-100 -1.0D 01\n 1. 2. 3. 4.\n",
        b"t\n4 1 1 1 1\nrsa 2 2 3 0\n(3I2)(3I2)(3E6.1)(1F3.0)\nM 1 1\n 1 3 4\n 1 2 2\n.1E+01.2E+01.3E+01\n 1 2\n 2\n 5.\n",
        b"t\n2 1 1 0\npsa 3 3 2\n(4I2) (2I2)\n 1 2 3 3\n 3 2\n",
    ];
    survives(SAMPLES, is_read);
}

#[test]
fn tables() {
    const SAMPLES: Samples = &[
        b"# a note\n3 3 4\n1 1 2.5\n2 2 -1e3\n3 1 4\n3 3 1\n",
        b",row,col,real,imag\r\n0,0,0,1.5,2\r\n1,1,1,-2,0.5\r\n",
        b"A title\ni;j;v\n1;1;2,5\n2;2;\"3,25\"\n",
        b"(1+2j)\t3\n-4e-1-1i\t5\n",
        b"1.5, -2, 3e-4",
    ];
    survives(SAMPLES, is_read);
}

#[test]
fn problem_files() {
    const SAMPLES: &[&[u8]] = &[
        include_bytes!("../../examples/heated-plate.toml"),
        include_bytes!("../../examples/peak-3d.toml"),
        include_bytes!("../../examples/three-rectangles.toml"),
        include_bytes!("../../examples/two-materials.toml"),
        include_bytes!("../../examples/variable-3d.toml"),
    ];
    survives(SAMPLES, |text| ProblemFile::from_reader(text, "test").is_ok());
}

#[test]
fn formulas() {
    const SAMPLES: &[&[u8]] = &[
        b"-x^2 + 2**y / (1 + abs(z))",
        b"exp(-100*((x - 0.5)^2 + (y - 1e-3)^2)) * sin(pi*z)",
        b"sqrt(1 + cos(x)^2) - log(2 + tanh(y*z))",
    ];
    survives(SAMPLES, |text| {
        let evaluate = |formula: Formula| formula.fill(&[&[0.5], &[-1.0], &[2.0]], &mut [0.0]);
        Formula::parse(&String::from_utf8_lossy(text), 3).map(evaluate).is_ok()
    });
}
