//! The command under `mpirun`, beside the serial library.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use zakros::gallery::Model;
use zakros::prelude::*;
use zakros::{ToCsr, Vector};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples");

/// The exit status, the JSON object if there is one, and standard error.
fn run(folder: &Path, ranks: usize, arguments: &str) -> (i32, Value, String) {
    let (status, output, messages) = run_plainly(folder, ranks, &format!("{arguments} --json"));
    (status, serde_json::from_slice(&output).unwrap_or(Value::Null), messages)
}

fn run_plainly(folder: &Path, ranks: usize, arguments: &str) -> (i32, Vec<u8>, String) {
    let output = Command::new("mpirun")
        .args([
            "--oversubscribe",
            "--allow-run-as-root",
            "--timeout",
            "300",
            "-n",
            &ranks.to_string(),
        ])
        .envs([
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ])
        .arg(env!("CARGO_BIN_EXE_zakros-mpi"))
        .args(arguments.split(' '))
        .current_dir(folder)
        .output()
        .expect("mpirun is installed");
    (output.status.code().unwrap(), output.stdout, String::from_utf8_lossy(&output.stderr).into())
}

#[test]
fn a_file_is_solved_on_any_number_of_ranks() -> Result<(), Box<dyn std::error::Error>> {
    let (folder, a) =
        (tempfile::tempdir()?, "convection2d:20".parse::<Model>()?.build::<f64>()?.to_csr()?);
    matrix_market::write(folder.path().join("a.mtx"), &a)?;
    for (ranks, options) in [
        (1, "--precond jacobi"),
        (2, "--method bicgstab --precond block-jacobi --local direct"),
        (3, "--method qmr --overlap 2 --coarse 8"),
        (4, "--local amg"),
        (3, "--precond amg"),
        (2, "--method bicgstab --precond sa-amg"),
        (2, "--threads 64"),
    ] {
        let (status, json, messages) =
            run(folder.path(), ranks, &format!("solve a.mtx --rhs ones --out x.mtx {options}"));
        assert_eq!((status, &json["ranks"]), (0, &ranks.into()), "{messages}");
        let mut r = vec![0.0; 400];
        a.residual(&[1.0; 400], &matrix_market::read_vector(folder.path().join("x.mtx"))?, &mut r)?;
        assert!(
            r.norm() <= 20e-8
                && (r.norm() / 20.0 - json["relative_residual"].as_f64().unwrap()).abs() < 1e-13
        );
    }
    assert_eq!(
        run(folder.path(), 3, "solve gallery:inclusions:4:2:1e4 --method cg --precond bdp").0,
        0
    );
    Ok(())
}

#[test]
fn a_stored_right_side_is_used_and_told_once() -> Result<(), Box<dyn std::error::Error>> {
    let (folder, a) = (tempfile::tempdir()?, Csr::from_diagonal(&[2.0, 4.0, 8.0])?);
    zakros::formats::write_system(folder.path().join("s.mat"), &a, &[&[6.0, 2.0, 8.0]])?;
    let (status, _, messages) = run(folder.path(), 2, "solve s.mat --precond jacobi --out x.npy");
    assert_eq!((status, messages.matches("s.mat:b").count()), (0, 1), "{messages}");
    assert!(std::fs::read(folder.path().join("x.npy"))?.starts_with(b"\x93NUMPY"));
    let x: Vec<f64> = zakros::formats::read_vector(folder.path().join("x.npy"))?;
    assert!(x.iter().zip([3.0, 0.5, 1.0]).all(|(x, exact)| (x - exact).abs() < 1e-12), "{x:?}");
    Ok(())
}

#[test]
fn one_ranks_failure_is_told_once() {
    let folder = tempfile::tempdir().unwrap();
    let banner = "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 1 1\n2 2 1\n";
    for (last_line, options, expected, cause) in [
        ("3 3 0", "--precond jacobi --rhs ones", 1, "in row 3 "),
        ("3 3 1,5", "--precond jacobi", 2, "a.mtx, line 5"),
        ("3 3 1", "--out no/such/x.mtx", 2, "cannot write"),
        ("3 3 1", "--method sor", 2, "does not run on ranks"),
    ] {
        std::fs::write(folder.path().join("a.mtx"), format!("{banner}{last_line}")).unwrap();
        let (status, json, messages) = run(folder.path(), 4, &format!("solve a.mtx {options}"));
        assert_eq!(
            (status, messages.matches(cause).count(), json.is_null()),
            (expected, 1, expected == 2),
            "{messages}"
        );
    }
}

#[test]
fn problem_files_have_their_serial_errors() {
    for (ranks, arguments, reference) in [
        (3, "peak-3d.toml --elements 16", 9.1940e-5),
        (2, "smooth-2d.toml --elements 8 --rtol 1e-11 --solver line-sor", 8.6325e-6),
        (4, "smooth-2d.toml --elements 8 --rtol 1e-11 --solver line-bicgstab", 8.6325e-6),
    ] {
        let (status, json, messages) = run(Path::new(EXAMPLES), ranks, &format!("pde {arguments}"));
        assert!(
            status == 0
                && (json["max_nodal_error"].as_f64().unwrap() / reference - 1.0).abs() < 1e-4,
            "{json} {messages}"
        );
    }
}

#[test]
fn subdomains_give_the_same_bits_on_any_number_of_ranks() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(Path::new(EXAMPLES).join("three-rectangles.toml"), folder.path().join("p.toml"))
        .unwrap();
    let [alone, two, four] = [1, 2, 4].map(|ranks| {
        let (status, json, messages) = run(folder.path(), ranks, "pde p.toml --out u.npy");
        assert!(
            status == 0 && json["max_nodal_error"].as_f64().unwrap() < 0.1,
            "{json} {messages}"
        );
        (json["max_nodal_error"].clone(), std::fs::read(folder.path().join("u.npy")).unwrap())
    });
    assert!(alone == two && alone == four);
}

#[test]
fn a_null_space_is_removed_from_b_and_x() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let a = Csr::from_rows(&[[1.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 1.0]])?;
    matrix_market::write(folder.path().join("a.mtx"), &a)?;
    matrix_market::write_vector(folder.path().join("b.mtx"), &[2.0, 1.0, 0.0])?;
    matrix_market::write_vector(folder.path().join("n.mtx"), &[5.0; 3])?;
    for given in ["constant", "n.mtx"] {
        let arguments =
            format!("solve a.mtx --rhs b.mtx --method cg --out x.mtx --null-space {given}");
        let (status, _, messages) = run(folder.path(), 2, &arguments);
        assert!(status == 0 && messages.matches("was removed").count() == 1, "{messages}");
        let mut x: Vec<f64> = matrix_market::read_vector(folder.path().join("x.mtx"))?;
        assert!(x.axpy_norm(-1.0, &[1.0, 0.0, -1.0]) < 1e-8);
    }
    Ok(())
}

#[test]
fn the_default_is_multigrid_and_x_comes_back_in_the_users_order()
-> Result<(), Box<dyn std::error::Error>> {
    let (folder, n) = (tempfile::tempdir()?, 6400);
    let order: Vec<u32> = (0..n as u32).map(|i| i * 2477 % n as u32).collect();
    let a = zakros::sparse::permute(
        &"poisson2d:80".parse::<Model>()?.build::<f64>()?.to_csr()?,
        &order,
        &order,
    )?;
    let (exact, mut b) = (Vec::from_iter((0..n).map(|i| (i as f64).sin())), vec![0.0; n]);
    a.apply(&exact, &mut b)?;
    matrix_market::write(folder.path().join("a.mtx"), &a)?;
    matrix_market::write_vector(folder.path().join("b.mtx"), &b)?;
    let (status, output, messages) =
        run_plainly(folder.path(), 3, "solve a.mtx --rhs b.mtx --out -");
    assert!(
        status == 0 && messages.contains("cg + amg") && messages.contains("renumbered"),
        "{messages}"
    );
    let mut x: Vec<f64> = matrix_market::Reader::new(&output[..], "the output")?.vector()?;
    x.axpy(-1.0, &exact);
    assert!(x.max_norm() < 1e-6 && !folder.path().join("-").exists());
    assert_eq!(run(folder.path(), 2, "solve a.mtx --out -").0, 2);
    Ok(())
}
