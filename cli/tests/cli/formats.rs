use super::*;

/// diag(2, 4), with the right side (6, 2) stored after it.
const SYSTEM: &str = "title\n4 1 1 1 1\nRUA 2 2 2 0\n(3I2) (2I2) (2F4.1) (2F4.1)\nF 1 0\n 1 2 3\n 1 2\n 2.0 4.0\n 6.0 2.0\n";

#[test]
fn a_stored_right_side_is_used_unless_one_is_given() {
    let folder = Folder::new().with("s.rua", SYSTEM).with("b.csv", "2,8\n");
    let ran = folder.run("solve s.rua --out x.csv");
    assert!(ran.out.contains("the right side stored in the file, s.rua:b"), "{ran:?}");
    assert_eq!(folder.text("x.csv"), "3.0\n0.5\n");
    let ran = folder.pipe(SYSTEM, "solve - --json");
    assert!(ran.json(0)["stored_rhs"] == "standard input:b" && ran.err.contains("--rhs overrides"));
    assert!(folder.run("compare s.rua").err.contains("stored in the file"));

    let ran = folder.run("solve s.rua --rhs b.csv --out x.csv --json");
    assert!(ran.json(0)["stored_rhs"].is_null() && ran.err.is_empty(), "{ran:?}");
    assert_eq!(folder.text("x.csv"), "1.0\n2.0\n");
}

#[test]
fn convert_carries_a_system_through_every_format() {
    let folder = Folder::new().with("s.rua", SYSTEM);
    for pair in
        ["s.rua s.mat", "s.mat s.npz", "s.npz s.petsc.gz", "s.petsc.gz s.hb", "s.hb:b b.npy"]
    {
        let ran = folder.run(&format!("convert {pair}"));
        assert!(ran.status == 0 && ran.err.is_empty(), "{ran:?}");
    }
    let ran = folder.run("convert s.hb -");
    assert!(
        ran.out == format!("{BANNER}2 2 2\n1 1 2\n2 2 4\n") && ran.err.contains("convert s.hb:b")
    );
    assert!(folder.run("convert b.npy -").out.ends_with("array real general\n2 1\n6\n2\n"));
    folder.run("convert s.mat:b s.mat").refused("already reads");
    folder.run("solve s.npz --x0 s.mat:b --out s.mat").refused("already reads");
}

#[test]
fn every_file_option_takes_every_format() {
    let places: String = (0..16).map(|k| format!("{},{}\n", k % 4, k / 4)).collect();
    let folder =
        Folder::new().with("xy.csv", format!("x,y\n{places}")).with("ones.csv", "1,".repeat(16));
    folder.run("gallery poisson2d:4 --out a.npz");
    folder.run("convert ones.csv ones.mat");
    folder.run("solve a.npz --rhs ones.mat --near-null-space ones.csv --out x.npy --json").json(0);
    assert!(folder.read("x.npy").starts_with(b"\x93NUMPY"));
    let again =
        folder.run("solve a.npz --rhs ones --x0 x.npy --coordinates xy.csv --method cg --json");
    assert_eq!(again.json(0)["iterations"], 0);
    folder.run("solve a.npz --null-space ones.mat").refused("ones.mat: the matrix does not map");
    assert_eq!(folder.run("spectrum a.npz --json").json(0)["unknowns"], 16);
}

#[test]
fn the_contents_decide_and_not_the_name() {
    let folder = Folder::new()
        .with("x.npy", "%%MatrixMarket matrix array real general\n2 1\n3\n0.5\n")
        .with("s.mtx", SYSTEM);
    assert_eq!(folder.run("solve s.mtx --x0 x.npy --method cg --json").json(0)["iterations"], 0);
}

#[test]
fn each_ambiguity_names_an_option_that_settles_it() {
    let folder = Folder::new()
        .with("late.txt", "2 2 5\n3 3 7\n")
        .with("three.csv", "4,1,0\n1,4,1\n0,1,4\n")
        .with("s.rua", SYSTEM)
        .with("b.csv", "1,5\n2,5\n");
    folder.run("convert s.rua s.petsc");
    let two = folder.read("s.petsc").repeat(2);
    let folder = folder.with("two.petsc", two);
    for (arguments, option, value, unknowns) in [
        ("late.txt", "--index-base", "1", 3),
        ("three.csv", "--layout", "dense", 3),
        ("s.rua --rhs b.csv", "--comma", "decimal", 2),
        ("two.petsc", "--variable", "A2", 2),
    ] {
        folder.run(&format!("solve {arguments}")).refused(option);
        let json = folder.run(&format!("solve {arguments} {option} {value} --json")).json(0);
        assert_eq!(json["unknowns"], unknowns);
    }
}

#[test]
fn a_format_that_is_only_read_is_refused_before_any_work() {
    let folder = Folder::new();
    for command in ["solve missing.mtx --out", "gallery poisson1d:2 --out", "convert missing.mtx"] {
        folder.run(&format!("{command} x.tar.gz")).refused("cannot write x.tar.gz");
    }
    assert!(folder.names().is_empty());
}

#[test]
fn a_likely_slip_is_pointed_out() {
    let folder =
        Folder::new().with("b.mtx", "%%MatrixMarket matrix array real general\n2 1\n3\n0.5\n");
    assert!(folder.run("solve b.mtx").err.contains("a right side goes after --rhs"));
    folder.run("solve gallery:poisson1d:4 --tol 1e-6").refused("called --rtol");
}
