use zakros_formats::{self as formats, Format};

use super::*;

pub const NAMES: [(&str, Format); 12] = [
    ("a.mtx", Format::MatrixMarket),
    ("a.txt", Format::MatrixMarket),
    ("a.NPY", Format::Npy),
    ("a.npz", Format::Npz),
    ("a.mat", Format::Matlab),
    ("a.petsc", Format::Petsc),
    ("a.rb", Format::HarwellBoeing),
    ("a.hb", Format::HarwellBoeing),
    ("a.csv", Format::Table),
    ("a.tsv", Format::Table),
    ("a.triplets", Format::Table),
    ("a.csv.gz", Format::Table),
];

#[test]
fn every_format_reads_back_exactly() {
    let folder = tempfile::tempdir().unwrap();
    let awkward = a().map(|value| (value / 3.0) * 10f64.powi(40 * value as i32)).unwrap();
    let x = [0.1, -5e-324, f64::MAX];
    let z = [C64::new(0.1, -1e-300), C64::new(-2.0, 1e22), C64::new(0.0, 0.0)];
    for (name, format) in NAMES {
        let path = folder.path().join(name);
        formats::write(&path, &awkward).unwrap();
        assert_eq!(open(&std::fs::read(&path).unwrap()).format(), format);
        assert_eq!(formats::read::<Csr<f64>>(&path).unwrap(), awkward, "{name}");
        formats::write(&path, &c()).unwrap();
        assert_eq!(formats::read::<Csr<C64>>(&path).unwrap(), c(), "{name}");
        formats::write_vector(&path, &x).unwrap();
        assert_eq!(formats::read_vector::<f64>(&path).unwrap(), x, "{name}");
        let columns = [z, z.map(|value| value.conj())];
        formats::write_columns(&path, &[&columns[0][..], &columns[1]]).unwrap();
        let reader = Reader::open(&path, Wanted::Vectors, &Options::default()).unwrap();
        assert_eq!(reader.columns::<C64>().unwrap(), columns, "{name}");
    }
}

#[test]
fn the_bytes_are_those_that_numpy_and_scipy_write() {
    let folder = tempfile::tempdir().unwrap();
    let (npy, mat) = (folder.path().join("b.npy"), folder.path().join("c.mat"));
    formats::write(&npy, &c()).unwrap();
    assert_eq!(std::fs::read(&npy).unwrap()[128..], fixture("complex.npy")[128..]);
    formats::write(&mat, &c()).unwrap();
    // The indices and the values come last, after a name that each writer packs in its own way.
    assert!(std::fs::read(&mat).unwrap().ends_with(&fixture("complex.mat")[176..]));
}

#[test]
fn a_right_side_is_stored_where_there_is_room() {
    let folder = tempfile::tempdir().unwrap();
    for (name, format) in NAMES {
        let path = folder.path().join(name);
        let outcome = formats::write_system(&path, &a(), &[&B]);
        assert_eq!([outcome.is_ok(), path.exists()], [format.holds_right_side(); 2], "{name}");
        if let Ok(file) = std::fs::read(&path) {
            assert_eq!((real(&file), stored_right_side(&file)), (a(), B.into()), "{name}");
            assert_eq!(formats::read_vector::<f64>(format!("{}:b", path.display())).unwrap(), B);
        }
    }
}

#[test]
fn triplets_keep_a_shape_with_empty_borders() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    formats::write(&path, &Csr::from_triplets(4, 5, [(1, 2, 7.5)]).unwrap()).unwrap();
    assert_eq!(
        std::fs::read_to_string(path).unwrap(),
        "row,col,value\n1,1,0.0\n2,3,7.5\n4,5,0.0\n"
    );
}

#[test]
fn a_refusal_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let large = Csr::from_diagonal(&[1.0; 20_000]).unwrap();
    let not_finite = Csr::from_diagonal(&[f64::NAN]).unwrap();
    for (name, a, words) in [
        ("a.tar.gz", &a(), ".tar files are not written"),
        ("a.rsa", &a(), ".rsa files are not written"),
        ("a.npy", &large, "end the name in .npz"),
        ("a.mat", &not_finite, "NaN"),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, "old").unwrap();
        let message = formats::write(&path, a).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
        assert_eq!(std::fs::read(path).unwrap(), b"old");
    }
}
