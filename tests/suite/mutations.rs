//! The parsers on seeded corruptions of good input: no panic, no hang and no huge allocation.
//!
//! `ZAKROS_MUTATIONS=2000000 cargo test mutations` is the long form.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::panic::catch_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use zakros::collocation::Field;
use zakros::kernels::random;
use zakros::matrix_market::Reader;
use zakros::{Complex, Csr};
use zakros_problem::{Formula, ProblemFile};

/// No input here is longer than a few thousand bytes.
const MOST_BYTES: usize = 64 << 20;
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

/// `parse` returns whether it took the input. Some mutations must be taken, and some refused.
fn survives(samples: &'static [&'static [u8]], parse: fn(&[u8]) -> bool) {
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
            Ok((Some(is_taken), ..=MOST_BYTES)) => taken += u64::from(is_taken),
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
