use super::*;

const SMOOTH: &str = include_str!("../../../examples/smooth-2d.toml");
const LINE: &str = "domain = [[0, 1]]\nelements = 4\n";

fn with(problem: impl AsRef<[u8]>) -> Folder {
    Folder::new().with("p.toml", problem)
}

fn error_of(problem: impl AsRef<[u8]>, options: &str) -> f64 {
    with(problem).run(format!("pde p.toml --json {options}").trim()).json(0)["max_nodal_error"]
        .as_f64()
        .unwrap()
}

/// The order between the last two meshes.
fn order_of(problem: &str, options: &str) -> f64 {
    let json = with(problem).run(&format!("pde p.toml --json {options}")).json(0);
    json["refinement"]
        .as_array()
        .unwrap()
        .iter()
        .rev()
        .find_map(|row| row["order"].as_f64())
        .unwrap()
}

#[test]
fn the_examples_have_their_reference_errors() {
    for (problem, reference) in
        [(SMOOTH, 3.4638e-8), (include_str!("../../../examples/peak-3d.toml"), 5.2910e-6)]
    {
        assert!((error_of(problem, "") / reference - 1.0).abs() < 1e-4);
    }
}

#[test]
fn the_examples_are_of_fourth_order() {
    for (problem, options) in [
        (SMOOTH, "--elements 8 --refine 2"),
        (include_str!("../../../examples/peak-3d.toml"), "--elements 16 --refine 1"),
        (include_str!("../../../examples/variable-3d.toml"), "--elements 4,8,6 --refine 2"),
        (include_str!("../../../examples/heated-plate.toml"), "--elements 32,16 --refine 2"),
    ] {
        let order = order_of(problem, options);
        assert!((3.7..4.3).contains(&order), "{order} for {problem}");
    }
}

#[test]
fn every_solver_finds_the_same_solution() {
    let solid = include_str!("../../../examples/peak-3d.toml");
    for kind in zakros::collocation::SolverKind::ALL {
        let (problem, reference) =
            if kind.name().starts_with("plane") { (solid, 1.4915e-3) } else { (SMOOTH, 8.6325e-6) };
        let error = error_of(problem, &format!("--elements 8 --rtol 1e-11 --solver {kind}"));
        assert!((error / reference - 1.0).abs() < 1e-4, "{kind}: {error}");
    }
}

#[test]
fn a_cubic_is_exact_on_given_nodes_with_mixed_conditions() {
    let problem = r#"nodes = [[0, 0.1, "1/3", 1], [-1, 0, 2]]
        equation = "(2 + x)*u_xx + u_yy = u - y*u_x + (2 + x)*6*x*y + 2 - (x^3*y + y^2) + 3*x^2*y^2"
        exact = "x^3*y + y^2"
        boundary = { x_max = "u_n = 3*y", y_min = "u_n + (1 + x)*u = auto" }"#;
    assert!(error_of(problem, "--solver direct") < 1e-12);
}

#[test]
fn pure_neumann_data_must_balance() {
    let floating = "domain = [[0, 1], [0, 2]]\nelements = 8\n[boundary]\n";
    let known = format!(
        "equation = 'laplacian(u) = auto'\nexact = '7 + exp(x)*cos(2*y)'\n{floating}all = 'u_n = auto'"
    );
    assert!(order_of(&known, "--refine 1") > 3.7);
    with(format!("equation = 'laplacian(u) = 1'\n{floating}all = 'u_n = 0'"))
        .run("pde p.toml")
        .refused("line 1, column 12: incompatible");
}

#[test]
fn files_from_windows_read_the_same() {
    let crlf = format!("# température\n{SMOOTH}").replace('\n', "\r\n");
    let utf16: Vec<u8> =
        format!("\u{feff}{crlf}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<u8> = crlf.chars().map(|c| c as u8).collect();
    for bytes in [format!("\u{feff}{crlf}").into_bytes(), utf16, latin1] {
        assert_eq!(error_of(bytes, ""), error_of(SMOOTH, ""));
    }
}

#[test]
fn a_mistake_is_pointed_at() {
    let ran = with(format!("{LINE}equation = \"u_xx + u*u_x = 1\"")).run("pde p.toml");
    ran.refused("p.toml, line 3, column 20: this is nonlinear in u, and only linear equations can be solved\n  equation = \"u_xx + u*u_x = 1\"\n                     ^^^^^\n");
    for (rest, cause) in [
        ("equaton = 'u_xx = 1'", "line 3, column 1: unknown key `equaton`"),
        ("", "`equation = "),
        ("equation = u_xx + 1", "in quotes"),
        ("equation = 'u_xx = auto'", "needs an `exact`"),
        ("equation = 'u_x = 1'", "not elliptic"),
        (
            "equation = '(x - 0.5)*u_xx = 1'",
            "line 3, column 12: the equation is not elliptic at x = ",
        ),
        (
            "equation = 'sqrt(x - 0.5)*u + u_xx = 1'",
            "the coefficient of u is NaN or infinite at x = ",
        ),
        (
            "equation = 'u_xx = 1'\nexact = 'log(x)'\nboundary.all = 'u = 0'",
            "line 4, column 9: the exact solution is NaN or infinite at x = 0",
        ),
        ("equation = 'u_xx = 1'\n[boundary]\nx_min = 'u = 1/x'", "line 5"),
        ("equation = 'u_xx = 1'\n[boundary]\ny_min = 'u = 0'", "known here are all, x_min, x_max"),
        ("equation = 'u_xx = 1'\n[boundary]\nall = 'u_x = 0'", "u_n"),
        ("[boundary]\nequation = 'u_xx = 1'", "equation"),
        ("nodes = [0, 1]", "not both"),
        (&format!("equation = 'u_xx = {}1'", "(".repeat(9000)), "limit"),
        (&format!("equation = {}", "[".repeat(100_000)), "not TOML"),
    ] {
        with(format!("{LINE}{rest}")).run("pde p.toml --json").refused(cause);
    }
    for (mesh, cause) in [
        ("domain = [[1, 0]]", "line 1, column 15"),
        ("domain = [[0, 1,5]]", "decimal"),
        ("domain = [[0, 'x']]", "constant"),
        ("domain = [[0, 1]]\nelements = 2.5", "whole number"),
        ("domain = [[0, 1]]\nelements = [2, 2]", "each of the 1 axes"),
        ("domain = [[0, 1]]\nnodes = [[0, 2]]", "from one bound"),
        ("domain = [[0, 1], [0, 1], [0, 1]]\nelements = 20000", "needed"),
    ] {
        with(format!("{mesh}\nequation = 'u_xx = 1'")).run("pde p.toml").refused(cause);
    }
}

#[test]
fn no_convergence_is_status_1() {
    let json = with(SMOOTH).run("pde p.toml --solver multigrid --max-iter 1 --json").json(1);
    assert_eq!((&json["converged"], &json["iterations"]), (&false.into(), &1.into()));
}

#[test]
fn each_format_holds_the_nodal_values_in_its_own_order() {
    let folder = with(
        "domain = [[0, 2], [0, 1]]\nelements = [2, 1]\nequation = 'laplacian(u) = 0'\nexact = 'x + 10*y'",
    );
    for name in ["u.csv", "u.npy", "u.vtk"] {
        assert_eq!(folder.run(&format!("pde p.toml --out {name}")).status, 0);
    }
    let doubles = |bytes: &[u8], read: fn([u8; 8]) -> f64| {
        bytes.as_chunks().0[..6].iter().map(|&b| (read(b) * 1e9).round() / 1e9).collect::<Vec<_>>()
    };
    assert!(folder.text("u.csv").starts_with("x,y,u\n0.0,0.0,0.0\n0.0,1.0,10.0\n1.0,0.0,1.0\n"));
    let npy = folder.read("u.npy");
    assert!(String::from_utf8_lossy(&npy).contains("'shape': (3,2,)") && npy.len() == 128 + 48);
    assert_eq!(doubles(&npy[128..], f64::from_le_bytes), [0.0, 10.0, 1.0, 11.0, 2.0, 12.0]);
    let vtk = folder.read("u.vtk");
    let start = vtk.windows(8).position(|word| word == b"default\n").unwrap() + 8;
    assert_eq!(doubles(&vtk[start..], f64::from_be_bytes), [0.0, 1.0, 2.0, 10.0, 11.0, 12.0]);
    folder.run("pde p.toml --out u.txt").refused(".vtk, .npy or .csv");
}

#[test]
fn each_dimension_has_its_picture() {
    for (domain, options, words) in [
        ("[0, 1]", "", "p.toml"),
        ("[[0, 1], [0, 1e-9]]", "", "p.toml"),
        ("[[0, 1], [0, 1], [0, 1]]", " --slice y=0.25", "y = 0.25"),
    ] {
        for right in ["0", "1"] {
            let folder = with(format!(
                "domain = {domain}\nelements = 3\nequation = '-laplacian(u) = {right}'"
            ));
            let ran = folder.run(&format!("pde p.toml --plot u.svg{options}"));
            assert_eq!(ran.status, 0, "{ran:?}");
            let svg = folder.text("u.svg");
            assert!(svg_text(&svg).contains(words));
            assert_eq!(svg.matches("<image").count(), if domain == "[0, 1]" { 0 } else { 2 });
        }
    }
}
