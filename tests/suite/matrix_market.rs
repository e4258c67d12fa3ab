//! Matrix Market files: the faults of other readers, and the test files of two other projects.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use sprs::CsMat;
use zakros::matrix_market::{self, Cause, Reader};
use zakros::{Complex, Csr, FromCsr, ToCsr};

type C = Complex<f64>;

fn parse<A: FromCsr>(text: &str) -> Result<A, matrix_market::Error> {
    Reader::new(text.as_bytes(), "text")?.matrix()
}

#[test]
fn writing_never_guesses_a_symmetry() {
    let a = Csr::from_rows(&[[5.0, -2.0], [2.0, 7.0]]).unwrap();
    let mut text = Vec::new();
    matrix_market::write_to(&mut text, &a).unwrap();
    let text = String::from_utf8(text).unwrap();
    assert!(text.starts_with("%%MatrixMarket matrix coordinate real general\n"));
    assert_eq!(parse::<Csr<f64>>(&text).unwrap(), a);
}

#[test]
fn integer_pattern_and_fortran_values_read_as_real() {
    for (kind, body, expected) in [
        ("integer symmetric", "2 2 3\n1 1 4\n2 1 1\n2 2 3", [[4.0, 1.0], [1.0, 3.0]]),
        ("pattern symmetric", "2 2 2\n1 1\n2 1", [[1.0, 1.0], [1.0, 0.0]]),
        ("real general", "2 2 1\n1 2 1.5D+02", [[0.0, 150.0], [0.0, 0.0]]),
    ] {
        let a: CsMat<f64> =
            parse(&format!("%%MatrixMarket matrix coordinate {kind}\n{body}")).unwrap();
        assert_eq!(ToCsr::to_csr(&a).unwrap(), Csr::from_rows(&expected).unwrap());
    }
}

#[test]
fn a_bare_banner_a_wild_index_and_a_surplus_entry_name_their_line() {
    for (body, line) in [("", 2), ("\n2 2 1\n1 3 1", 3), ("\n2 2 1\n1 1 1\n2 2 1", 4)] {
        let text = format!("%%MatrixMarket matrix coordinate real general{body}");
        assert_eq!(parse::<CsMat<f64>>(&text).unwrap_err().line, Some(line));
    }
}

/// Each matrix, with `;` between rows, and the files that hold it.
const SOUND: &[(&str, &str)] = &[
    (
        "1 0 0; 0 1 0; 0 0 1",
        "eye3 eye3_array eye3_complex eye3_pattern permissive_banner_leading_spaces_eye3 \
         permissive_banner_one_percent_eye3 matrix_coordinate_complex_general windows_newlines \
         matrix_coordinate_integer_general matrix_coordinate_pattern_general \
         matrix_coordinate_real_general matrix_coordinate_real_general.mtx.gz",
    ),
    (
        "1 0 0 6 0; 0 10.5 0 0 0; 0 0 0.015 0 0; 0 250.5 0 -280 33.32; 0 0 0 0 12",
        "nist_ex1 nist_ex1_freeformat nist_ex1_more_freeformat simple.mm \
         windows_lineendings_nist_ex1_more_freeformat",
    ),
    (
        "0 0 0 1 0 0 0; 1 0 0 0 0 0 0; 0 0 0 1 0 1 1; 1 0 0 0 0 0 1; 0 1 0 0 0 0 1; \
         0 0 1 0 1 0 0; 0 1 0 0 0 0 0",
        "kepner_gilbert_graph",
    ),
    ("10 20; 11 21; 12 22", "2col_array"),
    ("1 2 3 4; 0 0 0 0; 0 0 0 0", "row_3by4"),
    ("1", "permissive_lines_indented"),
    (
        "0 0 10; 0 0 20; 10 20 30",
        "coordinate_hermitian_real_row coordinate_hermitian_real_row_general \
         coordinate_symmetric_row coordinate_symmetric_row_general matrix_coordinate_real_symmetric",
    ),
    (
        "0 0 10-1i; 0 0 20-2i; 10+1i 20+2i 30",
        "coordinate_hermitian_row coordinate_hermitian_row_general",
    ),
    ("0 0 10-1i; 0 0 20-2i; 10+1i 20+2i 30+3i", "matrix_coordinate_complex_hermitian"),
    (
        "0 0 1; 0 0 1; 1 1 0",
        "coordinate_pattern_symmetric_row coordinate_pattern_symmetric_row_general",
    ),
    ("0 0 1; 0 0 1; 1 1 1", "matrix_coordinate_pattern_symmetric"),
    (
        "0 0 -10; 0 0 -20; 10 20 0",
        "coordinate_skew_symmetric_row coordinate_skew_symmetric_row_general",
    ),
    ("0 0 -10; 0 0 -20; 10 20 30", "matrix_coordinate_real_skew-symmetric"),
    ("1 22-1i 33-1i; 22+1i 2 44-1i; 33+1i 44+1i 3", "array_hermitian array_hermitian_general"),
    ("0 -22 -33; 22 0 -44; 33 44 0", "array_skew-symmetric array_skew-symmetric_general"),
    ("1 22 33; 22 2 44; 33 44 3", "array_symmetric array_symmetric_general"),
    ("101; 202; 0; 404", "vector_array vector_coordinate vector_coordinate_dupes"),
    ("101; 202+1i; 0; 404", "vector_coordinate_complex vector_coordinate_complex_dupes"),
    (
        "1 11; 2 22; 3 33",
        "matrix_array_complex_general matrix_array_integer_general matrix_array_real_general",
    ),
    ("1 5; 5 0", "hermitian-int"),
    ("1+2i 5-6i; 5+6i 0", "hermitian"),
    ("1+2i 3+4i; 5+6i 0", "simple"),
    ("0 3+4i; -3-4i 0", "skew-symmetric"),
    ("1+2i 3+4i; 3+4i 0", "symmetric"),
    ("1 0 0 0; 0 1 0 0; 0 0 1 0; 0 0 0 1", "pattern.mm"),
    ("1 0 0 6 0; 0 1 0 0 0; 0 0 1 0 0; 0 2 0 -2 3; 0 0 0 0 1", "simple_int.mm"),
    (
        "1 0 0 0 0; 0 10.5 0 250.5 0; 0 0 0.015 0 0; 0 250.5 0 0 33.32; 0 0 0 33.32 12",
        "symmetric.mm",
    ),
];

/// Each malformed file without its `invalid_`, the line at fault, and a part of the message.
const MALFORMED: &[(&str, u64, &str)] = &[
    ("bad_banner", 1, "must start with a banner"),
    ("bad_banner_2", 1, "must start with a banner"),
    ("bad_field", 1, "field is `____`"),
    ("bad_format", 1, "format is `____`"),
    ("bad_object", 1, "object is `___`"),
    ("bad_symmetry", 1, "symmetry is `___`"),
    ("bad_value", 3, "`not_a_double` is not a number"),
    ("bad_value_2", 5, "`foooooo` is not a number"),
    ("bad_value_3", 4, "`ffsafdsafas` is not a number"),
    ("bad_value_4", 4, "index `ffsafdsafas`"),
    ("dimensions_out_of_range_1", 3, "`-3 3 3`"),
    ("dimensions_out_of_range_2", 3, "`3 -3 3`"),
    ("dimensions_out_of_range_3", 3, "`3 3 -3`"),
    ("indices_out_of_range_1", 5, "row index `5000`"),
    ("indices_out_of_range_2", 6, "column index `2000`"),
    ("indices_out_of_range_3", 5, "row index `0`"),
    ("indices_out_of_range_4", 6, "column index `0`"),
    ("indices_out_of_range_5", 5, "row index `-1`"),
    ("indices_out_of_range_6", 6, "column index `-2`"),
    ("matrix_coord_too_long", 7, "one more than the 3"),
    ("symmetry_vector", 1, "a vector has no symmetry"),
    ("truncated_header_1", 3, "ends before its size line"),
    ("truncated_header_2", 1, "symmetry is missing"),
    ("truncated_line_1", 5, "`5 2`"),
    ("truncated_line_2", 5, "`5`"),
    ("truncated_lines", 5, "after 2 of the 12"),
    ("vector_array_too_long", 7, "one more than the 4"),
    ("vector_coord_too_long", 6, "one more than the 3"),
    ("vector_index_out_of_range_1", 4, "index `0`"),
    ("vector_index_out_of_range_2", 4, "index `200`"),
    ("vector_negative_length", 2, "`-4 3`"),
    ("not_enough_entries.mm", 34, "after 8 of the 13"),
    ("too_many_elems_in_entry.mm", 5, "`1 1 1 4`"),
];

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

fn assert_holds(path: &Path, rows: &str) {
    let numbers = |row: &str| row.split_whitespace().map(|word| word.parse().unwrap()).collect();
    let rows: Vec<Vec<C>> = rows.split(';').map(numbers).collect();
    let expected = Csr::from_rows(&rows).unwrap();
    assert_eq!(matrix_market::read::<Csr<C>>(path).unwrap(), expected, "{path:?}");
    if expected.ncols() == 1 {
        assert_eq!(matrix_market::read_vector::<C>(path).unwrap(), rows.concat(), "{path:?}");
    }
    let real = matrix_market::read::<Csr<f64>>(path);
    if Reader::open(path).unwrap().header().is_complex() {
        assert!(matches!(real.unwrap_err().cause, Cause::Mismatch(_)), "{path:?}");
    } else {
        assert_eq!(real.unwrap().map(C::from).unwrap(), expected, "{path:?}");
    }
}

#[test]
#[cfg_attr(not(test_data), ignore = "set ZAKROS_TEST_DATA")]
fn every_public_file_is_read_correctly_or_refused_with_its_line() {
    let folder = Path::new(&std::env::var_os("ZAKROS_TEST_DATA").unwrap()).join("matrix-market");
    let mut seen = BTreeSet::new();
    for path in
        ["fmm", "fmm-python", "sprs"].iter().flat_map(|part| files_under(&folder.join(part)))
    {
        let name = path.file_name().unwrap().to_str().unwrap();
        let name = name.trim_end_matches(".mtx").trim_start_matches("invalid_");
        if let Some((rows, _)) = SOUND.iter().find(|case| case.1.split(' ').any(|n| n == name)) {
            assert_holds(&path, rows);
        } else {
            let (_, line, cause) = MALFORMED.iter().find(|case| case.0 == name).expect(name);
            let message = matrix_market::read::<Csr<C>>(&path).unwrap_err().to_string();
            let place = format!("{}, line {line}: ", path.display());
            assert!(message.starts_with(&place) && message.contains(cause), "{message}");
        }
        seen.insert(name.to_owned());
    }
    let listed =
        SOUND.iter().map(|case| case.1.split(' ').count()).sum::<usize>() + MALFORMED.len();
    assert_eq!(seen.len(), listed);
}
