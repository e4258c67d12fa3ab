use super::*;

fn swap() -> Folder {
    Folder::new().with("swap.mtx", format!("{BANNER}2 2 2\n1 2 1\n2 1 1\n")).with("b.txt", "2\n1\n")
}

#[test]
fn json_has_the_promised_keys() {
    let ran = Folder::new()
        .run("solve gallery:poisson3d:31 --rhs random --method cg --precond gmg --json");
    let json = ran.json(0);
    assert_eq!((&json["converged"], &json["reason"]), (&true.into(), &"converged".into()));
    assert_eq!((&json["method"], &json["preconditioner"]), (&"cg".into(), &"gmg".into()));
    assert_eq!(json["unknowns"], 29_791);
    assert!(
        json["iterations"].as_u64().unwrap() <= 10
            && json["relative_residual"].as_f64().unwrap() <= 1e-8
    );
    assert!(json["setup_seconds"].is_f64() && json["solve_seconds"].is_f64());
    assert_eq!(ran.err, "", "no progress off a terminal");
}

#[test]
fn the_summary_says_what_was_chosen_and_why() {
    let ran = swap().run("solve swap.mtx");
    assert_eq!(ran.status, 0);
    for words in ["2 x 2", "zeros on its diagonal", "direct + none", "converged in 1 iteration,"] {
        assert!(ran.out.contains(words), "{ran:?}");
    }
}

#[test]
fn no_convergence_and_no_preconditioner_are_status_1() {
    let json = Folder::new()
        .run("solve gallery:poisson2d:40 --method cg --precond none --max-iter 3 --json")
        .json(1);
    assert_eq!(
        (&json["converged"], &json["reason"], &json["iterations"]),
        (&false.into(), &"iteration_limit".into(), &3.into())
    );

    let folder = swap();
    let ran = folder.run("solve swap.mtx --method gmres --precond ilu --out x.mtx --json");
    assert_eq!(
        (&ran.json(1)["reason"], &ran.json(1)["relative_residual"]),
        (&"setup_failed".into(), &1.0.into())
    );
    assert!(ran.err.contains("row 1 "), "{ran:?}");
    assert_eq!(folder.names(), ["b.txt", "swap.mtx"]);
}

#[test]
fn bad_usage_is_status_2_and_says_what_would_do() {
    let folder = swap().with("wide.mtx", format!("{BANNER}1 2 2\n1 1 1\n1 2 1\n"));
    for (arguments, cause) in [
        ("swap.mtx --method cgg", "cg, minres"),
        ("swap.mtx --method cg --precond ilut", "choose from auto, none, jacobi"),
        ("swap.mtx --precond gmg", "needs a grid"),
        ("wide.mtx --method gmres", "cgnr, cgne, lsqr"),
        ("wide.mtx --rhs b.txt", "b.txt has 2 entries, but the matrix has 1 rows"),
        ("swap.mtx --rtol -1e-3", "negative"),
        ("swap.mtx --rtol nan", "finite"),
        ("swap.mtx --threads 0", "--threads"),
        ("gallery:poisson2d:9 --method sor --omega 2.5", "omega"),
        ("gallery:poisson3d:100000", "not enough memory"),
        ("gallery:helmholtz:9", "poisson2d:N"),
        ("missing.mtx", "missing.mtx"),
        ("- --rhs -", "only one input"),
    ] {
        folder.run(&format!("solve {arguments} --json")).refused(cause);
    }
}

#[test]
fn a_malformed_file_is_refused_with_its_line() {
    for (body, place) in [
        ("2 2 1\n1 1 1,5\n", "line 3"),
        ("2 2 1\n0 1 1\n", "line 3"),
        ("1000000000000 1000000000000 1\n1 1 1\n", "line 2"),
    ] {
        Folder::new()
            .with("a.mtx", format!("{BANNER}{body}"))
            .run("solve a.mtx")
            .refused(&format!("a.mtx, {place}"));
    }
}

#[test]
fn a_complex_right_side_makes_the_solve_complex() {
    let folder =
        swap().with("b.mtx", "%%MatrixMarket matrix array complex general\n2 1\n0 2\n1 0\n");
    let ran = folder.run("solve swap.mtx --rhs b.mtx --method direct --out -");
    let x: Vec<zakros::Complex<f64>> =
        zakros::matrix_market::Reader::new(ran.out.as_bytes(), "x").unwrap().vector().unwrap();
    assert!((x[0] - 1.0).norm() < 1e-15 && (x[1].im - 2.0).abs() < 1e-15, "{x:?}");
}

#[test]
fn row_sums_that_are_only_rounding_give_a_zero_right_side() {
    let ran = Folder::new().pipe(
        &format!(
            "{BANNER}3 3 7\n1 1 0.3\n1 2 -0.1\n1 3 -0.2\n2 1 -0.1\n2 2 0.1\n3 1 -0.2\n3 3 0.2"
        ),
        "solve - --json",
    );
    assert!(ran.json(0)["iterations"] == 0 && ran.err.contains("so b = 0"), "{ran:?}");
}

#[test]
fn an_option_that_does_nothing_is_pointed_out() {
    let ran = Folder::new()
        .run("solve gallery:poisson2d:9 --method cg --precond ic --restart 5 --fill 1");
    assert_eq!((ran.status, ran.err.as_str()), (0, "note: --restart has no effect on cg + ic\n"));
}

#[test]
fn several_right_sides_give_as_many_columns() {
    let array = "%%MatrixMarket matrix array real general\n";
    let folder = Folder::new()
        .with("a.mtx", format!("{BANNER}3 3 2\n1 1 2\n2 2 4\n"))
        .with("b.mtx", format!("{array}3 2\n2\n4\n0\n6\n2\n0\n"))
        .with("unmet.mtx", format!("{array}3 2\n2\n4\n0\n6\n2\n1\n"));
    let ran = folder.run("solve a.mtx --rhs b.mtx --out x.mtx");
    assert!(ran.status == 0 && ran.out.contains("result 2"), "{ran:?}");
    assert_eq!(folder.text("x.mtx"), format!("{array}3 2\n1\n1\n0\n3\n0.5\n0\n"));

    let ran = folder.run("solve a.mtx --rhs unmet.mtx --json");
    let json: Value = serde_json::from_str(&ran.out).unwrap();
    assert!(ran.status == 1 && ran.err.contains("right side 2"), "{ran:?}");
    assert_eq!([&json["converged"], &json["right_sides"][0]["converged"]], [false, true]);
    assert_eq!(folder.run("compare a.mtx --rhs b.mtx").status, 2);
}

#[test]
fn what_describes_the_unknowns_is_checked_against_the_matrix() {
    let array = |rows: usize, columns: usize| {
        let values: String = (0..rows * columns).map(|k| format!("{}\n", (k * k) % 17)).collect();
        format!("%%MatrixMarket matrix array real general\n{rows} {columns}\n{values}")
    };
    let folder = Folder::new()
        .with("nodes.mtx", array(50, 2))
        .with("odd.mtx", array(30, 2))
        .with("modes.mtx", array(100, 2));
    folder.run("gallery poisson2d:10 --out a.mtx");
    for (options, status, message) in [
        ("--coordinates nodes.mtx", 0, ""),
        ("--near-null-space modes.mtx --block-size 2", 0, ""),
        ("--coordinates odd.mtx", 2, "odd.mtx"),
        ("--near-null-space nodes.mtx", 2, "nodes.mtx is 50 x 2"),
        ("--block-size 3", 2, "block size of 3"),
        ("--coordinates nodes.mtx --out nodes.mtx", 2, "already reads"),
    ] {
        let ran = folder.run(&format!("solve a.mtx --precond sa-amg {options}"));
        assert!(ran.status == status && ran.err.contains(message), "{options}: {ran:?}");
    }
}
