use super::*;

/// A tar archive of the oldest kind, which has no signature.
fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = Vec::new();
    for (name, bytes) in members {
        let mut header =
            format!("{name:\0<124}{:011o}\0{:12}{:8}0", bytes.len(), "", "").into_bytes();
        header.resize(512, 0);
        let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
        header[148..156].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
        archive.extend(header.iter().chain(*bytes));
        archive.resize(archive.len().next_multiple_of(512), 0);
    }
    [archive, vec![0; 1024]].concat()
}

#[test]
fn the_collection_gives_its_matrix_and_right_side() {
    for name in ["collection.tar.gz", "collection.zip"] {
        let file = fixture(name);
        assert_eq!(
            (real(&file), stored_right_side(&file), vector(&file)),
            (a(), B.into(), B.into())
        );
        let x = open_with(&file, Wanted::Vectors, |options| options.variable = Some("x".into()));
        assert_eq!(x.unwrap().vector::<f64>().unwrap(), A[0]);
    }
}

#[test]
fn members_may_be_in_any_format_but_an_archive() {
    let (rua, b) = (gzipped(&fixture("scipy.rua")), fixture("vector.npy"));
    let file = tar(&[("../._m.rb", b"hidden"), ("../m_b.npy", &b), ("../m.rb.gz", &rua)]);
    assert_eq!((real(&file), stored_right_side(&file)), (a(), B.into()));
    refused(&tar(&[("inner.tar", &file)]), "file:inner.tar: an archive inside an archive");
    refused(&gzipped(&gzipped(&rua)), "twice gzipped");
    refused(&tar(&[("k.rb", &rua), ("m.rb", &rua)]), "`k.rb`, `m.rb`; choose one with --variable");
}

#[test]
fn a_fault_names_its_member_and_line() {
    let text = b"%%MatrixMarket matrix coordinate real general\n1 1 1\n1 2 1\n";
    refused(&tar(&[("m/m.mtx", text)]), "file:m.mtx, line 3");
}

#[test]
fn a_short_archive_is_refused_even_between_members() {
    let (packed, plain) = (fixture("collection.tar.gz"), fixture("collection.tar"));
    refused(&plain[..2048], "cut short after 2 members");
    refused(&plain[..1540], "ends after 4 of the");
    refused(&packed[..packed.len() - 2], "gzip data is damaged");
}

#[test]
fn unpacking_stops_at_the_limit() {
    let zeros = gzipped(&tar(&[("m.txt", &b"0\n".repeat(1 << 20))]));
    assert_eq!(vector(&zeros).len(), 1 << 20);
    let limited = open_with(&zeros, Wanted::Vectors, |options| options.unpack_limit = 1 << 20);
    assert!(limited.unwrap_err().to_string().contains("past the limit of 1 MiB"));

    // The directory's entry for `indices.npy` is made to claim 2 GiB.
    let mut npz = fixture("csc.npz");
    let entry = npz.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    npz[entry + 27] = 0x7f;
    refused(&npz, "past the limit of 128 MiB");
}
