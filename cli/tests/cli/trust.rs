//! Estimates, warnings, null spaces and advice.

use super::*;

/// A matrix file of these dense rows.
fn matrix(rows: &[&[f64]]) -> String {
    let columns =
        (0..rows[0].len()).flat_map(|j| rows.iter().map(move |row| format!("{:e}\n", row[j])));
    let size = format!("{} {}", rows.len(), rows[0].len());
    format!("%%MatrixMarket matrix array real general\n{size}\n{}", columns.collect::<String>())
}

fn solution(folder: &Folder) -> Vec<f64> {
    zakros::matrix_market::read_vector(folder.0.path().join("x.mtx")).unwrap()
}

#[test]
fn a_penalty_is_solved_by_auto_and_warned_of_otherwise() {
    let a = matrix(&[&[1e30, -1.0, 0.0], &[-1.0, 2.0, -1.0], &[0.0, -1.0, 2.0]]);
    let folder = Folder::new().with("a.mtx", a).with("b.txt", "3e30\n0\n0\n");
    let ran = folder.run("solve a.mtx --rhs b.txt --out x.mtx --json");
    assert!(ran.json(0)["estimated_error"].as_f64().unwrap() < 1e-12);
    assert!(ran.json(0)["warnings"] == Value::Array(vec![]) && ran.err.is_empty(), "{ran:?}");
    assert!((solution(&folder)[2] - 1.0).abs() < 1e-12);

    let ran = folder.run("solve a.mtx --rhs b.txt --method cg --precond jacobi --json");
    let warning = ran.json(0)["warnings"][0].as_str().unwrap().to_owned();
    assert!(ran.json(0)["estimated_error"].is_null() && warning.contains("badly scaled"));
    assert!(ran.err.contains(&warning) && ran.err.contains("--method auto"), "{ran:?}");
}

#[test]
fn an_imbalance_fails_unless_the_null_space_is_given() {
    let a = matrix(&[&[1.0, -1.0, 0.0], &[-1.0, 2.0, -1.0], &[0.0, -1.0, 1.0]]);
    let folder =
        Folder::new().with("a.mtx", a).with("b.txt", "2\n1\n0\n").with("ones.txt", "1\n1\n1\n");
    for (option, status, words) in [
        ("--rtol 1e-8", 1, "imbalance"),
        ("--null-space constant", 0, "removed: 7.7e-1"),
        ("--null-space ones.txt", 0, "removed: 7.7e-1"),
    ] {
        let ran = folder.run(&format!("solve a.mtx --rhs b.txt --out x.mtx --json {option}"));
        assert!(
            ran.json(status)["null_space"]["dimension"] == 1 && ran.err.contains(words),
            "{ran:?}"
        );
        assert!(solution(&folder).iter().zip([1.0, 0.0, -1.0]).all(|(x, y)| (x - y).abs() < 1e-12));
    }
    folder.run("solve a.mtx --null-space b.txt").refused("b.txt: the matrix does not map");
    folder.run("solve a.mtx --null-space a.mtx").refused("vector 3 of the null space");
    folder.run("solve a.mtx --null-space ones.txt --out ones.txt").refused("already reads");
    std::fs::hard_link(folder.0.path().join("a.mtx"), folder.0.path().join("twin.mtx")).unwrap();
    #[cfg(unix)]
    folder.run("solve a.mtx --out twin.mtx").refused("already reads");
    folder.run("solve gallery:poisson2d:3 --null-space constant").refused("not a null space");
    folder.run("solve gallery:poisson2d:3 --null-space a.mtx").refused("needs 9 rows");
}

#[test]
fn only_what_works_is_advised() {
    let swap = matrix(&[&[0.0, 1.0], &[1.0, 0.0]]);
    let deficient = matrix(&[&[1.0, 0.0, 0.0], &[2.0, 0.0, 0.0], &[1.0, 1.0, 1.0]]);
    let folder = Folder::new().with("swap.mtx", swap).with("deficient.mtx", deficient);
    let ran = folder.run("solve swap.mtx --method cg --precond ic");
    let advice = ran
        .err
        .lines()
        .find_map(|line| line.strip_prefix("note: ")?.strip_suffix(" solves this system"));
    assert_eq!(folder.run(&format!("solve swap.mtx {}", advice.unwrap())).status, 0);

    let ran = folder.run("solve deficient.mtx --rhs random --precond ilu");
    assert!(
        ran.status == 1 && ran.err.contains("structurally singular") && !ran.err.contains("--"),
        "{ran:?}"
    );
}
