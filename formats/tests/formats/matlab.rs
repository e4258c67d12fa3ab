use super::*;

#[test]
fn every_version_gives_the_system() {
    for name in ["problem_v6.mat", "problem_v7.mat", "system_v4.mat"] {
        let file = fixture(name);
        assert_eq!((real(&file), stored_right_side(&file)), (a(), B.into()), "{name}");
    }
    assert_eq!([complex(&fixture("complex.mat")), complex(&fixture("complex_v4.mat"))], [c(), c()]);
}

#[test]
fn a_variable_is_chosen_by_name() {
    let (two, problem) = (fixture("two.mat"), fixture("problem_v7.mat"));
    refused(&two, "--variable");
    let mut k =
        open_with(&two, Wanted::Matrix, |options| options.variable = Some("K".into())).unwrap();
    assert!(k.take_right_side().unwrap().is_none() && k.notes()[0].contains("`f` (1 x 4)"));
    assert_eq!((k.name().to_owned(), k.matrix().unwrap()), ("file:K".into(), a()));

    let with = |set| open_with(&problem, Wanted::Matrix, set);
    let m: Csr<f64> =
        with(|options| options.variable = Some("M".into())).unwrap().matrix().unwrap();
    assert_eq!(m, a().map(|value| 2.0 * value).unwrap());
    let missing = with(|options| options.variable = Some("Z".into())).unwrap_err();
    assert!(missing.to_string().contains("no `Z`, only `Problem.title`"), "{missing}");
    let title = with(|options| options.variable = Some("title".into())).unwrap_err();
    assert!(title.to_string().contains("file:Problem.title: it is text"), "{title}");
}

#[test]
fn version_7_3_says_how_to_save() {
    refused(
        &replaced(&fixture("two.mat"), b"\0\x01IM", b"\0\x02IM"),
        "v7.3 file, which is not read",
    );
    refused(b"\x89HDF\r\n\x1a\n", "'-v7'");
}

#[test]
fn damage_is_refused() {
    for name in ["problem_v6.mat", "problem_v7.mat", "system_v4.mat"] {
        let file = fixture(name);
        refused(&file[..file.len() - 3], "cut short");
    }
    let mut packed = fixture("problem_v7.mat");
    *packed.last_mut().unwrap() ^= 1;
    refused(&packed, "damaged");
}

fn element(kind: u32, bytes: &[u8]) -> Vec<u8> {
    let padding = vec![0; bytes.len().next_multiple_of(8) - bytes.len()];
    [&kind.to_le_bytes(), &(bytes.len() as u32).to_le_bytes(), bytes, &padding].concat()
}

#[test]
fn nesting_is_limited() {
    let file = fixture("complex.mat");
    let nested = |depth: usize| {
        let wrap = |inner: Vec<u8>, _| {
            let flags = element(6, &[2, 0, 0, 0, 0, 0, 0, 0]);
            let (size, name) = (element(5, &[1, 0, 0, 0, 1, 0, 0, 0]), element(1, b"s"));
            element(
                14,
                &[flags, size, name, element(5, &[2, 0, 0, 0]), element(1, b"f\0"), inner].concat(),
            )
        };
        [file[..128].to_vec(), (0..depth).fold(file[128..].to_vec(), wrap)].concat()
    };
    assert_eq!(complex(&nested(16)), c());
    refused(&nested(17), "deeper than the limit of 16");
}

#[test]
fn a_variable_that_states_a_huge_size_is_not_unpacked() {
    let mut packed = flate2::write::ZlibEncoder::new(Vec::new(), Compression::default());
    packed.write_all(&[14u32, 1 << 30].map(u32::to_le_bytes).concat()).unwrap();
    let file = [&fixture("two.mat")[..128], &element(15, &packed.finish().unwrap())].concat();
    refused(&file, "--unpack-limit");
}
