use std::io::{self, Read, Write};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zakros_linalg_core::files::write_whole;

use zakros_linalg_core::Scalar;
use zakros_linalg_core::kernels::random;
use zakros_linalg_core::matrix_market::*;
use zakros_linalg_core::{Complex, Csr};

const REAL: &str = "%%MatrixMarket matrix coordinate real general\n";
const SYMMETRIC: &str = "%%MatrixMarket matrix coordinate real symmetric\n";

fn matrix<T: Scalar>(file: impl AsRef<[u8]>) -> Result<Csr<T>, Error> {
    Reader::new(file.as_ref(), "test")?.matrix()
}

fn vector<T: Scalar>(file: impl AsRef<[u8]>) -> Result<Vec<T>, Error> {
    Reader::new(file.as_ref(), "test")?.vector()
}

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(text).unwrap();
    packed.finish().unwrap()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, line: u64, cause: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.starts_with(&format!("test, line {line}: ")), "{message}");
    assert!(message.contains(cause), "{message}");
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let clean = format!("{REAL}% café\n2 2 3\n1 1 150\n2 1 -0.5\n2 2 1e-120\n");
    let expected = Csr::from_rows(&[[150.0, 0.0], [-0.5, 1e-120]]).unwrap();
    let utf16: Vec<u8> =
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace('\n', " \n\n\t"),
        clean.replace(' ', "\t"),
        clean.replace(' ', "\u{a0}").replace('-', "\u{2212}"),
        clean.to_uppercase(),
        clean.trim_end().into(),
        format!("\u{feff}\n{clean}% the end\n\x1a"),
        clean.replace("150", "1.5D+02 % Fortran").replace("1e-120", "0.1-119"),
        clean.replace("2 1 -0.5", "+2 01 -.5q0"),
        clean.replace("2 2 3", "2 2 4\n1 1 100").replace("150", "50"),
    ];
    let latin1 = clean.chars().map(|c| c as u8).collect();
    let members = [gzip(&clean.as_bytes()[..60]), gzip(&clean.as_bytes()[60..])].concat();
    for file in
        texts.map(String::into_bytes).into_iter().chain([gzip(&utf16), utf16, latin1, members])
    {
        assert_eq!(matrix(&file).unwrap(), expected, "{}", zakros_linalg_core::text::decode(&file));
    }
}

#[test]
fn malformed_and_ambiguous_files_are_refused_with_their_line() {
    for (body, line, cause) in [
        ("", 2, "ends before its size line"),
        ("2 2\n", 2, "ROWS COLUMNS ENTRIES"),
        ("2 2 1\n3 1 1\n", 3, "past the 2 rows"),
        ("2 2 1\n1 18446744073709551617 1\n", 3, "past the 2 columns"),
        ("2 2 1\n0 0 1\n", 3, "count from 0"),
        ("2 2 1\n1 1.5 1\n", 3, "not a whole number"),
        ("2 2 1\n1 1.5\n", 3, "ROW COLUMN VALUE"),
        ("2 2 1\n1 1 1 0\n", 3, "ROW COLUMN VALUE"),
        ("2 2 1\n1 1 1,5\n", 3, "decimal comma"),
        ("2 2 1\n1 1 1-5\n", 3, "not a number"),
        ("2 2 1\n1 1 1e\n", 3, "not a number"),
        ("2 2 1\n1 1 \x1b[0m\n", 3, "`\\u{1b}[0m`"),
        ("2 2 1\n1 1 NaN\n", 3, "not a finite"),
        ("2 2 1\n1 1 -inf\n", 3, "not a finite"),
        ("2 2 1\n1 1 1D999\n", 3, "too large for f64"),
        ("2 2 3\n1 2 1e308\n1 2 1e308\n1 2 1\n", 4, "overflows"),
        ("2 2 1\n1 1 1\n\n2 2 1\nx\n", 5, "one more than the 1"),
        ("2 2 2\n1 1 1\n", 4, "after 1 of the 2"),
        ("1000000000000 1 1\n", 2, "past the limit"),
        ("2 2 1000000000000\n", 2, "past the limit"),
        ("4000000000 4000000000 1\n1 1 1\n", 2, "nearly all empty"),
        ("4000000000 4000000000 4000000000\n1 1 1\n", 4, "after 1 of"),
    ] {
        assert_refused(matrix::<f64>(format!("{REAL}{body}")), line, cause);
    }
    assert_refused(matrix::<f64>(""), 1, "no data");
    assert_refused(matrix::<f64>("2 2 1\n1 1 1\n"), 1, "banner");
    assert_refused(matrix::<f64>(gzip(&gzip(REAL.as_bytes()))), 1, "unpack it");
    assert_refused(matrix::<f32>(format!("{REAL}1 1 1\n1 1 1e39\n")), 3, "too large for f32");
    assert_refused(matrix::<f64>(REAL.replace("real", "complex") + "1 1 1\n1 1 1 0"), 1, "complex");
    assert_refused(
        matrix::<f64>(REAL.replace("real", "integer") + "1 1 1\n1 1 .5\n"),
        3,
        "integer",
    );
    assert_refused(matrix::<f64>(format!("{SYMMETRIC}2 3 0\n")), 2, "square");
}

#[test]
fn a_symmetric_file_may_use_either_triangle_but_not_both_for_one_entry() {
    let a = matrix(format!("{SYMMETRIC}3 3 4\n1 2 1\n3 1 2\n1 2 3\n3 3 5\n")).unwrap();
    assert_eq!(a, Csr::from_rows(&[[0.0, 4.0, 2.0], [4.0, 0.0, 0.0], [2.0, 0.0, 5.0]]).unwrap());
    let both = format!("{SYMMETRIC}3 3 4\n2 1 1\n3 1 1\n1 3 1\n1 2 1\n");
    assert_refused(matrix::<f64>(both), 5, "(1, 3) mirrors (3, 1) of line 4");
}

#[test]
fn endless_input_is_refused() {
    let endless = |start: &str, byte: u8| {
        let stream = io::Cursor::new(start.to_owned()).chain(io::repeat(byte));
        Reader::new(stream, "test").and_then(Reader::matrix::<Csr<f64>>).unwrap_err()
    };
    for start in [String::new(), REAL.into(), format!("{REAL}1 1 1\n")] {
        for byte in [0, b' ', b'1', b'\n', b'\r'] {
            assert!(matches!(endless(&start, byte).cause, Cause::Limit(_)), "{start} {byte}");
        }
    }
}

#[test]
fn damaged_gzip_is_never_taken_for_the_end_of_the_file() {
    let packed = gzip(b"1\n2\n3\n456\n");
    assert_eq!(vector::<f64>(&packed).unwrap(), [1.0, 2.0, 3.0, 456.0]);
    for length in 2..packed.len() {
        assert!(vector::<f64>(&packed[..length]).unwrap_err().to_string().contains("gzip"));
    }
}

#[test]
fn vectors_come_in_every_form() {
    for file in [
        "# b\n1.5\n0\n\n-2",
        "%%MatrixMarket matrix array real general\n3 1\n1.5\n0\n-2\n",
        "%%MatrixMarket matrix array real general\n1 3\n1.5\n0\n-2\n",
        "%%MatrixMarket matrix coordinate real general\n3 1 3\n3 1 -1\n1 1 1.5\n3 1 -1\n",
        "%%MatrixMarket matrix coordinate real general\n1 3 2\n1 3 -2\n1 1 1.5\n",
        "%%MatrixMarket vector array real general\n3\n1.5\n0\n-2\n",
        "%%MatrixMarket vector coordinate real general\n3 2\n1 1.5\n3 -2\n",
    ] {
        let part = |rows| Reader::new(file.as_bytes(), "test").unwrap().rows(rows).vector::<f32>();
        assert_eq!(vector::<f64>(file).unwrap(), [1.5, 0.0, -2.0], "{file}");
        assert_eq!(part(1..3).unwrap(), [0.0, -2.0], "{file}");
        assert!(matches!(part(1..4).unwrap_err().cause, Cause::Mismatch(_)));
    }
    assert_refused(vector::<f64>("3 1\n1\n2\n3\n"), 1, "one number");
    assert_refused(vector::<f64>("1\n2,5\n"), 2, "decimal comma");
    assert_refused(vector::<f64>("%%MatrixMarkt vector array real general\n1\n2\n"), 1, "banner");
    assert_refused(vector::<f64>("#MatrixMarket vector array real general\n1\n2\n"), 1, "banner");
    assert_refused(vector::<f64>(format!("{REAL}2 2 0\n")), 2, "2 x 2 matrix");
}

#[test]
fn a_caller_who_knows_the_size_may_allow_it() {
    let file = format!("{REAL}30000000 1 1\n30000000 1 7\n");
    assert_refused(vector::<f32>(&file), 2, "nearly all empty");
    let reader = Reader::new(file.as_bytes(), "test").unwrap().allow_size(30_000_000);
    assert_eq!(reader.rows(29_999_998..30_000_000).vector::<f32>().unwrap(), [0.0, 7.0]);
}

#[test]
fn large_files_give_the_same_matrix_and_first_fault_on_any_number_of_threads() {
    let (n, count) = (700, 200_000);
    let entries = (0..count).map(|k| {
        let [i, j] = [1, 2].map(|seed| random::bits(seed, k) as usize % n);
        (i.max(j), i.min(j), random::scalar::<f64>(3, k))
    });
    let mirrors = entries.clone().filter(|e| e.0 != e.1).map(|(i, j, value)| (j, i, value));
    let expected = Csr::from_triplets(n, n, entries.clone().chain(mirrors)).unwrap();
    let middle = expected.triplets().filter(|e| (100..300).contains(&e.0));
    let middle = Csr::from_triplets(200, n, middle.map(|(i, j, v)| (i - 100, j, v))).unwrap();
    let mut lines: Vec<_> =
        entries.map(|(i, j, v)| format!("{} {} {v:e}\r\n", i + 1, j + 1)).collect();
    let sound = format!("{SYMMETRIC}{n} {n} {count}\n{}", lines.concat());
    (lines[170_000], lines[190_000]) = ("1 1 first\n".into(), "1 1 second\n".into());
    let faulty = format!("{SYMMETRIC}{n} {n} {count}\n{}", lines.concat());
    for threads in [1, 3] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            assert!(matrix(&sound).unwrap() == expected);
            let reader = Reader::new(sound.as_bytes(), "test").unwrap();
            assert!(reader.rows(100..300).matrix::<Csr<f64>>().unwrap() == middle);
            assert_refused(matrix::<f64>(&faulty), 170_003, "first");
            let mut text = Vec::new();
            write_to(&mut text, &expected).unwrap();
            assert!(matrix(text).unwrap() == expected);
        });
    }
}

#[test]
fn single_precision_is_rounded_once() {
    // By way of f64, these digits land on the neighbouring f32.
    assert_eq!(vector::<f32>("7.038531e-26\n").unwrap(), [7.038531e-26]);
}

#[test]
fn a_file_is_written_whole_or_not_at_all() {
    let folder = std::env::temp_dir().join(format!("zakros-whole-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    let path = folder.join("x.mtx.gz");
    write_vector(&path, &[1.0, 2.0]).unwrap();
    assert!(std::fs::read(&path).unwrap().starts_with(&[0x1f, 0x8b]));
    assert!(write_vector(&path, &[3.0, f64::NAN]).unwrap_err().to_string().contains("row 2"));
    let fail = |file: &mut std::fs::File| file.write_all(b"3").and(Err(io::Error::other("full")));
    assert!(write_whole(&path, fail).is_err());
    assert!(write_vector(&folder, &[3.0]).is_err());
    assert!(write_vector(folder.join("missing/x.mtx"), &[3.0]).is_err());
    assert_eq!(read_vector::<f64>(&path).unwrap(), [1.0, 2.0]);
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("x.mtx.gz", folder.join("link")).unwrap();
        write_vector(folder.join("link"), &[5.0]).unwrap();
        assert_eq!(read_vector::<f64>(&path).unwrap(), [5.0]);

        use std::os::unix::fs::{MetadataExt, chown};
        let (plain, twin) = (folder.join("plain"), folder.join("twin"));
        std::fs::write(&plain, "old").unwrap();
        // Only root may give a file away. Anyone else checks the owner that it already has.
        let _ = chown(&plain, Some(1234), Some(5678));
        let owner = || std::fs::metadata(&plain).map(|file| (file.uid(), file.gid())).unwrap();
        let before = owner();
        write_whole(&plain, |file| file.write_all(b"new")).unwrap();
        assert_eq!(owner(), before);
        std::fs::hard_link(&plain, &twin).unwrap();
        for text in ["a longer text", "short"] {
            write_whole(&plain, |file| file.write_all(text.as_bytes())).unwrap();
            assert!(write_whole(&plain, fail).is_err());
            assert_eq!(std::fs::read_to_string(&twin).unwrap(), text);
        }
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 4);
    }
    std::fs::remove_dir_all(folder).unwrap();
}

fn assert_reads_back<T: Scalar>(x: Vec<T>) {
    let x: Vec<T> = x.into_iter().filter(|value| value.finite()).collect();
    let mut text = Vec::new();
    write_vector_to(&mut text, &x).unwrap();
    // Unlike `==`, the spelling tells the two zeros apart.
    assert_eq!(format!("{:?}", vector::<T>(text).unwrap()), format!("{x:?}"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_written_reads_back_exactly(doubles: Vec<(f64, f64)>, singles: Vec<f32>) {
        assert_reads_back(doubles.iter().map(|pair| pair.0).collect());
        assert_reads_back(doubles.iter().map(|&(re, im)| Complex::new(re, im)).collect());
        assert_reads_back(singles);
    }

    /// A trailing comment sends a line down the careful path, which must agree with the fast one.
    #[test]
    fn both_parsers_agree_and_neither_panics(
        field in prop::sample::select(&["real", "integer", "complex", "pattern"][..]),
        words in prop::collection::vec(
            prop::sample::select(&["1", "2", "1", "2", "0", "3", "-1", "2.", ".5", "1e2", "1d1", "1-1", "inf", ""][..]),
            0..5,
        ),
    ) {
        let file = format!("{}2 2 1\n{}", REAL.replace("real", field), words.join(" "));
        let read = |end: &str| matrix::<Complex<f64>>(file.clone() + end).map_err(|error| error.line);
        prop_assert_eq!(read("\n"), read(" %\n"));
    }
}
