use super::*;

/// A 2 x 2 matrix with entries at (1, 1), (2, 1) and (2, 2). Its pointers and indices touch.
fn lower(kind: &str, format: &str, values: &str) -> Vec<u8> {
    format!("A title\n 3 1 1 1\n{kind}  2 2 3 0\n(3I1)  (3I1)  {format}\n134\n122\n{values}\n")
        .into()
}

#[test]
fn scipy_writes_narrower_fields_than_it_states() {
    assert_eq!(real(&fixture("scipy.rua")), a());
}

#[test]
fn fields_are_read_as_fortran_reads_them() {
    for (format, line, expected) in [
        ("(3E8.2)", "-.15E+01-.25E+00-.35E+03", [-1.5, -0.25, -350.0]),
        ("(1P3D10.2)", "  1.50D+00 -2.50d-01  3.50Q+02", [1.5, -0.25, 350.0]),
        ("(3E9.2)", " 0.15-120-0.25+120  0.35+03", [0.15e-120, -0.25e120, 350.0]),
        ("(3E9.2)", " 0.15E 01 0.25E-01 0.35E  3", [1.5, 0.025, 350.0]),
        ("(2P,3F6.1)", " 150.0  25.0 3.5E2", [1.5, 0.25, 350.0]),
        ("(-1P3F4.1)", " 1.5 2.5 3.5", [15.0, 25.0, 35.0]),
        ("(3F4.2)", " 150     -35", [1.5, 0.0, -0.35]),
        ("(2(1X,ES8.1E2))", "  1.5E+00 -2.5E-01\n  3.5E+02", [1.5, -0.25, 350.0]),
        ("(3G24.1)", &format!("{:24.1}{:24.1}{:24.1}CARD0007", 1.5, 2.5, 3.5), [1.5, 2.5, 3.5]),
        ("(3I2)", "12-345", [12.0, -3.0, 45.0]),
    ] {
        assert_eq!(real(&lower("RUA", format, line)).values(), expected, "{format}");
    }
    assert!(
        open(&lower("RUA", "(3F4.2)", " 150 250 350")).notes()[0]
            .contains("line 7 has no decimal point")
    );
}

#[test]
fn symmetries_are_expanded() {
    let values = |kind: &str| real(&lower(kind, "(3F3.0)", " 1. 2. 3.")).values().to_vec();
    assert_eq!([values("rsa"), values("RZA")], [[1.0, 2.0, 2.0, 3.0], [1.0, -2.0, 2.0, 3.0]]);
    let above = |kind: &str| complex(&lower(kind, "(6F3.0)", " 1. 0. 2. 5. 3. 0.")).get(0, 1);
    assert_eq!([above("CSA"), above("CHA")], [C64::new(2.0, 5.0), C64::new(2.0, -5.0)]);
    let pattern = lower("PSA", "", "");
    assert!(open(&pattern).is_pattern() && real(&pattern).values() == [1.0; 4]);
}

#[test]
fn a_symmetric_type_with_both_triangles_is_taken_as_stored() {
    let file = b"\n 3 1 1 1\nRSA 2 2 3\n(3I1)(3I1)(3F2.0)\n134\n121\n1.2.3.\n";
    assert_eq!(real(file), Csr::from_rows(&[[1.0, 3.0], [2.0, 0.0]]).unwrap());
    assert!(open(file).notes()[0].contains("both (2, 1) and (1, 2)"));
}

#[test]
fn right_sides_may_be_full_or_sparse() {
    let with = |line: &str, body: &str| {
        format!(
            "%\r\n4 1 1 1 1\r\nRUA 2 2 3 0\r\n(3I1)(3I1)(3F2.0)(3F3.0)\r\n{line}\r\n134\r\n122\r\n1.2.3.\r\n{body}"
        )
    };
    let columns = |file: String| open(file.as_bytes()).take_right_side()?.unwrap().columns::<f64>();
    let expected = [[5.0, 0.0], [0.0, 8.0]];
    assert_eq!(columns(with("FGX 2 0", " 5. 0. 0.\n 8.\n 9. 9. 9.\n")).unwrap(), expected);
    assert_eq!(columns(with("M 2 2", "123\n12\n 5. 8.\n")).unwrap(), expected);
    let short = columns(with("F 2", " 5. 0. 0.\n")).unwrap_err();
    assert!(
        short.to_string().contains("file:b, line 10: the file ends after 3 of the 4"),
        "{short}"
    );
}

#[test]
fn faults_name_their_line() {
    let good = lower("RUA", "(3E8.2)", " .15E+01 .25E+01 .35E+10");
    refused(&good[..good.len() - 2], "line 7: the file ends after 0 of the 3 values");
    for (old, new, words) in [
        ("RUA", "RUE", "line 3: the matrix is elemental"),
        ("RUA  2 2", "RSA  3 2", "must be square"),
        ("2 2 3", "2 2 4000000000", "line 5: the last column pointer is 4"),
        ("2 2 3", "2 4000000000 3", "line 7"),
        ("(3E8.2)", "(3A8)", "line 4: the format of the values"),
        ("(3E8.2)", "(999(999(9E8.2)))", "line 4: the format of the values"),
        ("134", "154", "column pointer 2 is 5"),
        ("122", "132", "line 6: the row index 3"),
        (" .25E+01", "********", "line 7: the value `********` is not a number"),
        (" .25E+01", "     NaN", "line 7: the value `NaN` is not a finite number"),
        (" .35E+10", "", "line 7: 3 values in fields 8 wide are needed"),
        (" .35E+10", " .35E+10 .45E+01", "line 7: 3 values in fields 8 wide are needed"),
    ] {
        refused(&replaced(&good, old.as_bytes(), new.as_bytes()), words);
    }
}

/// SciPy's fields are narrower than it states, so the width of the line cannot show the loss.
#[test]
fn a_file_from_scipy_that_ends_inside_its_last_value_is_refused() {
    let file = fixture("scipy.rua");
    assert_eq!(real(&file[..file.len() - 1]), a());
    for lost in 2..24 {
        refused(&file[..file.len() - lost], "the file ends after 9 of the 10");
    }
}
