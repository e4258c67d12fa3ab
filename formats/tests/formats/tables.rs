use zakros_formats::{Comma, IndexBase, Layout};

use super::*;

fn small() -> Csr<f64> {
    Csr::from_rows(&[[4.0, -1.5], [0.0, 3.0]]).unwrap()
}

#[test]
fn triplets_in_many_spellings() {
    for text in [
        "1 1 4\n1 2 -1.5\n2 2 3\n",
        "0\t0\t1\n0\t1\t-1.5\n1\t1\t3\n0\t0\t3",
        "# a remark\n1.0e+00 1.0e+00 4.0\n\n1.0e+00 2.0e+00 -1.5D0 % another\r2 2 3\r\n",
        "\u{feff}row,col,value\n0,0,4\n0,1,\u{2212}1.5\n1,1,3\n,,\n",
        "My matrix\n\"value\", \"column\", \"row\"\n4, 1, 1\n-1.5, 2, 1\n3, 2, 2\n",
        ",i,j,v\n0,0,0,4\n1,0,1,-1.5\n2,1,1,3\n",
        ",0,1,2\n0,0,0,4\n1,0,1,-1.5\n2,1,1,3\n",
        "\"i\" \"j\" \"x\"\n\"1\" 1 1 4\n\"2\" 1 2 -1.5\n\"3\" 2 2 3\n",
        "row,col,value,remark\n1,1,4,checked\n1,2,-1.5,\n2,2,3,not yet\n",
        "Zeile;Spalte;Wert\n1;1;4\n1;2;-1,5\n2;2;3\n",
        "1 1 4\n1 2 -1,5\n2 2 3\n",
        "1,1,4\n1,2,\"-1,5\"\n2,2,3\n",
        "2 2 3\n1 1 4\n1 2 -1.5\n2 2 3\n",
        "2 2\n1 1 4\n1 2 -1.5\n2 2 3\n",
        "4,-1.5\n0,3\n",
    ] {
        assert_eq!(real(text.as_bytes()), small(), "{text}");
    }
    let wide: Vec<u8> =
        "i,j,v\n1,1,4\n1,2,-1.5\n2,2,3".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(real(&gzipped(&wide)), small());
}

#[test]
fn complex_values_in_one_field_or_two() {
    let expected = Csr::from_diagonal(&[C64::new(1.5, -2e-3), C64::new(0.0, 3.0)]).unwrap();
    for text in [
        "0 0 1.5 -2e-3\n1 1 0 3\n",
        "im,re,i,j\n-2e-3,1.5,1,1\n3,0,2,2\n",
        "1,1,(1.5-2e-3j)\n2,2,3i\n",
    ] {
        assert_eq!(complex(text.as_bytes()), expected, "{text}");
    }
    let x = open_with(b"real,imag\n1.5,-2e-3\n0,3\n", Wanted::Vectors, |_| {}).unwrap();
    assert_eq!(x.vector::<C64>().unwrap(), expected.values());
}

#[test]
fn vectors_as_a_row_or_a_column() {
    for text in [
        "1.5\n-2\n0\n8\n",
        "1.5,-2,0,8",
        "1.5 -2 0 8\n",
        "1,5;-2;0;8\n",
        "% a remark\nb\n1.5\n-2\n0\n8\n",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",-2\n\"3\",0\n\"4\",8\n",
        "node,load\n0,1.5\n1,-2\n2,0\n3,8\n",
        "Results\n\"\"\nload\n1.5\n-2\n0\n8\n",
        "a,b,c,d\n1.5,-2,0,8\n",
    ] {
        assert_eq!(vector(text.as_bytes()), B, "{text}");
    }
    let places = open_with(b"x,z,y\n0,1,0\n1,2,0\n", Wanted::Vectors, |_| {}).unwrap();
    assert_eq!(places.columns::<f64>().unwrap(), [[0.0, 1.0], [0.0, 0.0], [1.0, 2.0]]);
}

#[test]
fn a_bad_first_value_is_not_taken_for_a_header() {
    for value in ["n/a", "#DIV/0!", "about 1.5", "\u{ff11}", "\"\""] {
        let text = format!("load\n{value}\n2.5\n3.5\n");
        let error = open_with(text.as_bytes(), Wanted::Vectors, |_| {}).unwrap_err();
        assert_eq!(error.line, Some(2), "{error}");
    }
}

#[test]
fn what_is_assumed_is_noted() {
    let reader = open(b"i j v\n0 0 4\n1 0 1\n");
    assert_eq!(
        reader.notes(),
        ["it is read from line 2 on, as triplets whose indices count from 0"]
    );
    assert!(open(b"1 1 4\n2 1 1\n2 2 4\n").notes()[1].contains("one triangle"));
}

#[test]
fn the_index_base_is_settled_by_its_option() {
    let text = b"2 2 5\n3 3 7\n";
    refused(text, "--index-base");
    let shape = |set| open_with(text, Wanted::Matrix, set).unwrap().shape();
    assert_eq!(shape(|options| options.index_base = Some(IndexBase::Zero)), Some((4, 4)));
    assert_eq!(shape(|options| options.index_base = Some(IndexBase::One)), Some((3, 3)));
    let zero = open_with(b"1 1 5\n0 1 7\n", Wanted::Matrix, |options| {
        options.index_base = Some(IndexBase::One)
    });
    assert!(zero.unwrap_err().to_string().contains("line 2: the row index 0"));
}

#[test]
fn a_comma_is_settled_by_its_option() {
    let text = b"1,5\n2,25\n";
    refused_as(Wanted::Vectors, text, "line 1: the comma in `1,5` could be");
    let columns = |set| open_with(text, Wanted::Vectors, set).unwrap().columns::<f64>().unwrap();
    assert_eq!(columns(|options| options.comma = Some(Comma::Decimal)), [[1.5, 2.25]]);
    assert_eq!(
        columns(|options| options.comma = Some(Comma::Separator)),
        [[1.0, 2.0], [5.0, 25.0]]
    );
    refused(b"1;1;1,234\n2;2;5\n", "--comma decimal");
    refused(b"1;1;1.234\n2;2;5,5\n", "line 2: `5,5` holds a comma and line 1 a point");
    refused(b"1;1;1,234.5\n", "separators of thousands");
    refused(b"1,1,2,5\n2,2,3,75\n", "--comma separator");
}

#[test]
fn the_layout_is_settled_by_its_option() {
    let text = b"4,1,0\n1,4,1\n0,1,4\n";
    refused(text, "--layout dense or --layout triplets");
    let read = |set| open_with(text, Wanted::Matrix, set).unwrap().matrix::<Csr<f64>>().unwrap();
    assert_eq!(
        read(|options| options.layout = Some(Layout::Dense)).values(),
        [4.0, 1.0, 1.0, 4.0, 1.0, 1.0, 4.0]
    );
    assert_eq!(read(|options| options.layout = Some(Layout::Triplets)).get(1, 4), 1.0);
}

#[test]
fn faults_name_their_line() {
    for (text, words) in [
        ("1 1 x\n2 2 1\n", "line 1: the value `x` is not a number"),
        ("l 1 1\n2 2 1\n", "line 1: the value `l`"),
        ("1 1 1\n2 2 nan\n", "line 2: the value `nan` is not a finite number"),
        ("1 1 1\n2 2\n", "line 2: the line holds 2 fields"),
        ("2,2,\n1,1,1\n", "line 2: the line holds 3 fields, but line 1 holds 2"),
        ("i,j,v\n1,1,\n2,2,\n", "the header names 3 columns"),
        ("1,1,1\n2,,1\n", "line 2: a field is empty"),
        ("1 1 1\n2.5 2 1\n", "line 2: the row index 2.5"),
        ("1 1 1\n-2 2 1\n", "line 2: the row index -2"),
        ("1 1 1\n4000000000 2 1\n", "nearly all empty"),
        ("1 1 1e308\n1 1 1e308\n", "entry (1, 1)"),
        (
            "2 2 4\n1 1 1\n1 2 1\n2 2 1\n",
            "line 1: the line looks like a size line that states 4 entries, but 3",
        ),
        ("0,1,2\n0,0,1\n1,0,1\n1,1,1\n", "line 1: the line looks like a header"),
        ("row,col,value,weight\n1,1,2.5,3\n", "call the last `imag`"),
        (
            "%%MatrixMarkt matrix coordinate real symmetric\n1 1 1\n1 1 1\n",
            "line 1: the file must start with a banner",
        ),
        ("# Created by Octave\n# name: A\n1 1 1\n", "'-v7'"),
        ("hello\n", "line 1: the file is in no format that is read"),
        ("\x01\x02\0\0\0binary", "the file is binary"),
        ("", "holds no data"),
    ] {
        refused(text.as_bytes(), words);
    }
}

#[test]
fn a_comment_may_name_the_columns() {
    for text in [
        "# col,row,value\n0,0,4\n1,0,-1.5\n1,1,3\n",
        "My matrix\n# col,row,value\n-,-,W\n0,0,4\n1,0,-1.5\n1,1,3\n",
        "\"# col\",\"row\",\"value\"\n0,0,4\n1,0,-1.5\n1,1,3\n",
        "% value row column\n4 1 1\n-1.5 1 2\n3 2 2\n",
        "# row col value\n2 2 3\n1 1 4\n1 2 -1.5\n2 2 3\n",
    ] {
        assert_eq!(real(text.as_bytes()), small(), "{text}");
    }
    let places = open_with(b"# y x\n1 2\n3 4\n5 6\n", Wanted::Vectors, |_| {}).unwrap();
    assert_eq!(places.columns::<f64>().unwrap(), [[2.0, 4.0, 6.0], [1.0, 3.0, 5.0]]);
}

#[test]
fn a_small_square_table_is_not_silently_taken_as_triplets() {
    refused(b"2,1,1\n1,2,1\n1,1,2\n", "--layout dense or --layout triplets");
    assert_eq!(real(b"1 1 2.0\n1 2 1.0\n2 1 1.0\n").values(), [2.0, 1.0, 1.0]);
    let reader = open(b"2,1,1\n1,2,1\n2,2,5\n");
    assert!(reader.notes().iter().any(|note| note.contains("--layout dense")));
    refused(b"(1,1)  4\n(2,2)  3\n", "the value `(1,1)` is not a number");
}
