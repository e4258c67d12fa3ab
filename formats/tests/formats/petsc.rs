use super::*;

/// The fixtures' system as PETSc lays it out, with indices of `width` bytes.
fn system(width: usize, scalar: fn(f64) -> Vec<u8>) -> Vec<u8> {
    let integers =
        |list: &[i64]| list.iter().flat_map(|n| n.to_be_bytes()[8 - width..].to_vec()).collect();
    let scalars = |list: &[f64]| list.iter().flat_map(|&value| scalar(value)).collect();
    let parts: [Vec<u8>; 5] = [
        integers(&[1211216, 4, 6, 10, 3, 2, 3, 2]),
        integers(&[0, 1, 4, 1, 3, 0, 2, 5, 3, 5]),
        scalars(&[4.0, -1.0, 0.5, 3.0, 2.0, 7.0, 5.0, -2.0, 6.0, 1.0]),
        integers(&[1211214, 4]),
        scalars(&B),
    ];
    parts.concat()
}

fn double(value: f64) -> Vec<u8> {
    value.to_be_bytes().into()
}

fn single(value: f64) -> Vec<u8> {
    (value as f32).to_be_bytes().into()
}

#[test]
fn the_sizes_of_indices_and_scalars_are_found() {
    for width in [4, 8] {
        for file in [system(width, double), system(width, single)] {
            assert_eq!((real(&file), stored_right_side(&file)), (a(), B.into()));
        }
        assert!(open(&system(width, |x| double(x / 7.0))).notes().is_empty());
        assert_eq!(complex(&system(width, |x| [double(x), double(x * x)].concat())), c());
        let file = system(width, |x| [single(x), single(x * x)].concat());
        assert!(open(&file).notes()[0].contains("--petsc-single"));
        let reader = open_with(&file, Wanted::Matrix, |options| options.petsc_single = true);
        assert_eq!(reader.unwrap().matrix::<Csr<C64>>().unwrap(), c());
    }
}

#[test]
fn a_dense_matrix_is_by_rows() {
    let header = [1211216, 4, 6, -1].map(i32::to_be_bytes).concat();
    assert_eq!(
        real(&[header, A.as_flattened().iter().flat_map(|&x| double(x)).collect()].concat()),
        a()
    );
}

#[test]
fn two_matrices_need_a_choice() {
    refused(&system(4, double).repeat(2), "`A` (4 x 6), `A2` (4 x 6); choose one with --variable");
}

#[test]
fn a_short_right_side_spoils_only_itself() {
    let file = system(4, double);
    // Half its bytes would be a whole vector in single precision.
    let mut reader = open(&file[..file.len() - 16]);
    assert!(
        reader
            .take_right_side()
            .unwrap_err()
            .to_string()
            .contains("file:b: the PETSc file is cut short")
    );
    assert_eq!(reader.matrix::<Csr<f64>>().unwrap(), a());
}

#[test]
fn damage_is_refused() {
    let file = system(4, double);
    // The matrix ends at byte 152. At byte 112 it would be whole in single precision.
    (4..152).for_each(|end| refused(&file[..end], "cut short"));
    assert_eq!(real(&system(4, single)[..112]), a());
    refused(&replaced(&file, &[0, 0, 0, 10], &[0, 0, 0, 11]), "the rows hold 10 entries");
    refused(&replaced(&file, &[0, 0, 0, 5], &[0, 0, 0, 6]), "column index 6");
    refused(&replaced(&file, &[0, 0, 0, 4], &[127, 0, 0, 0]), "the lengths of the rows");
}

#[test]
fn half_of_a_symmetric_matrix_gets_a_note() {
    let pattern = [1211216, 2, 2, 3, 2, 1, 0, 1, 1].map(i32::to_be_bytes).concat();
    let file = [pattern, [4.0, 1.0, 3.0].map(double).concat()].concat();
    assert!(open(&file).notes()[0].contains("one triangle, which is not mirrored"));
    refused(b"Mat Object: 1 MPI process\n  type: seqaij\nrow 0: (0, 4.)\n", "binary viewer");
}
