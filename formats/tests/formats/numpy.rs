use super::*;

#[test]
fn arrays_of_every_order_and_type() {
    for name in ["rows.npy", "columns_big_single.npy", "half.npy"] {
        assert_eq!(real(&fixture(name)), a(), "{name}");
    }
    for name in ["complex.npy", "complex_big_single.npy", "complex.npz"] {
        assert_eq!(complex(&fixture(name)), c(), "{name}");
    }
    assert_eq!(real(&fixture("doubled_int16.npy")), a().map(|value| 2.0 * value).unwrap());
    assert_eq!(real(&fixture("bool.npy")), a().map(|_| 1.0).unwrap());
    assert_eq!(real(&gzipped(&fixture("rows.npy"))), a());
    assert_eq!([vector(&fixture("vector.npy")), vector(&fixture("vector.npz"))], [B, B]);
}

#[test]
fn every_sparse_layout() {
    for name in ["csr.npz", "csc.npz", "coo.npz", "dia.npz"] {
        assert_eq!(real(&fixture(name)), a(), "{name}");
    }
    let blocks = real(&fixture("bsr.npz"));
    assert_eq!(blocks.nnz(), 24);
    assert!(blocks.triplets().all(|(i, j, value)| value == A[i][j]));
}

#[test]
fn named_arrays_are_chosen_or_listed() {
    let (system, two) = (fixture("system.npz"), fixture("two.npz"));
    assert_eq!(
        (real(&system), stored_right_side(&system), vector(&system)),
        (a(), B.into(), B.into())
    );
    refused(&two, "several matrices: `K` (4 x 6), `M` (4 x 6); choose one with --variable");
    refused_as(Wanted::Vectors, &system, "FILE:NAME");
    let chosen = open_with(&two, Wanted::Matrix, |options| options.variable = Some("K".into()));
    assert_eq!(chosen.unwrap().matrix::<Csr<f64>>().unwrap(), a());
}

#[test]
fn a_range_of_rows_is_kept() {
    let rows: Csr<f64> = open(&fixture("csc.npz")).rows(1..3).matrix().unwrap();
    assert_eq!(rows, Csr::from_rows(&A[1..3]).unwrap());
}

#[test]
fn bad_arrays_are_refused() {
    let rows = fixture("rows.npy");
    refused(&fixture("object.npy"), "pickled");
    refused(&rows[..rows.len() - 1], "192 bytes are needed for the items at byte 128, but 191");
    refused(&[&rows[..], &rows[..]].concat(), "bytes follow the array");
    refused(&replaced(&rows, b"(4, 6), }         ", b"(4000000000, 6), }"), "cut short");
    refused(&replaced(&rows, b"(4, 6), }  ", b"(2, 2, 6),}"), "3 axes");
    refused(&replaced(&rows, b"<f8", b"<M8"), "its type is `<M8`");
    refused(&replaced(&rows, &3f64.to_le_bytes(), &f64::NAN.to_le_bytes()), "entry (2, 2)");
    let empty = replaced(&rows[..128], b"(4, 6), }         ", b"(4000000000, 0), }");
    refused(&empty, "nearly all empty");
    let as_real = open(&fixture("complex.npy")).matrix::<Csr<f64>>().unwrap_err();
    assert!(as_real.to_string().contains("complex"));
}

#[test]
fn a_damaged_archive_is_refused() {
    let csr = fixture("csr.npz");
    refused(&csr[..csr.len() / 2], "cut short");
    refused(
        &replaced(&csr, &7f64.to_le_bytes(), &9f64.to_le_bytes()),
        "file:data.npy: it is damaged",
    );
}

/// `numpy.savez` pickles a sparse matrix.
#[test]
fn no_other_array_stands_in_for_a_matrix_that_cannot_be_read() {
    for (name, part) in [("pickled.npz", "file:K"), ("pickled_beside.npz", "file:A")] {
        refused(&fixture(name), part);
        refused_as(Wanted::Either, &fixture(name), part);
    }
    assert_eq!(vector(&fixture("pickled.npz")), B);
}

#[test]
fn the_parts_of_a_sparse_matrix_need_their_format() {
    for name in ["csr.npz", "coo.npz"] {
        let bytes = replaced(&fixture(name), b"format.npy", b"layout.npy");
        refused(&replaced(&bytes, b"format.npy", b"layout.npy"), "scipy.sparse.save_npz");
    }
}
