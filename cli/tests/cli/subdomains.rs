use super::*;

const RECTANGLES: &str = include_str!("../../../examples/three-rectangles.toml");
const MATERIALS: &str = include_str!("../../../examples/two-materials.toml");

fn run(problem: &str, options: &str) -> Ran {
    Folder::new().with("p.toml", problem).run(format!("pde p.toml --json {options}").trim())
}

/// Two squares, of which the second spans this range of x.
fn squares(top: &str, x: &str) -> String {
    let part = |x| format!("[[subdomain]]\ndomain = [{x}, [0, 1]]\nelements = 6\n");
    format!("{top}\n{}{}", part("[0, 1]"), part(x))
}

#[test]
fn the_examples_keep_order_four_at_a_level_count() {
    for problem in [RECTANGLES, MATERIALS] {
        let json = run(problem, "--refine 3").json(0);
        let rows = json["refinement"].as_array().unwrap();
        let count = |row: &Value| row["iterations"].as_u64().unwrap();
        assert!(rows[1..].iter().all(|row| row["order"].as_f64().unwrap() >= 3.5), "{json}");
        assert!(rows.iter().all(|row| count(row) <= (count(&rows[0]) + 3).min(15)), "{json}");
    }
}

#[test]
fn every_scheme_gives_the_same_solution() {
    let error = |scheme: &str| {
        run(RECTANGLES, &format!("--scheme {scheme}")).json(0)["max_nodal_error"].as_f64().unwrap()
    };
    let default = error("auto");
    for scheme in ["geo", "ave", "rob", "sco", "spo", "new", "sho"] {
        assert!((error(scheme) / default - 1.0).abs() < 0.01, "{scheme}");
    }
}

#[test]
fn a_failure_exits_with_one_and_every_key() {
    let ran = run(RECTANGLES, "--scheme geo --parameter 0.5");
    let json = ran.json(1);
    assert!(
        json["converged"] == false && json["reason"] == "divergence" && json["method"] == "geo"
    );
    assert!(ran.err.contains("scheme geo with rho = 5.0000e-1"), "{ran:?}");
    for key in [
        "iterations",
        "relative_residual",
        "unknowns",
        "setup_seconds",
        "solve_seconds",
        "max_nodal_error",
    ] {
        assert!(json[key].is_number(), "{key}");
    }
    assert_eq!(run(RECTANGLES, "--max-iter 2").json(1)["iterations"], 2);
}

#[test]
fn mistakes_name_the_subdomains() {
    let poisson = "equation = \"u_xx + u_yy = 1\"";
    run(&squares(poisson, "[0.5, 2]"), "").refused("subdomains 1 and 2 overlap");
    run(&squares(poisson, "[1.5, 2]"), "").refused("subdomains 1 and 2 are not connected");
    run(&squares("equation = \"u_xx + u_yy = log(1.5 - x)\"", "[1, 2]"), "")
        .refused("in subdomain 2");
    run(&squares(&format!("{poisson}\n[boundary]\nall = \"u_n = 0\""), "[1, 2]"), "")
        .refused("incompatible");
    run(RECTANGLES, "--scheme jacobi").refused("geo, ave");
    run(RECTANGLES, "--scheme ave --parameter 2").refused("between 0 and 1");
}

#[test]
fn the_boundary_table_holds_on_the_outer_parts_of_faces() {
    let top = "equation = \"u_xx + u_yy = 0\"\nexact = \"x / 2\"\n[boundary]\nall = \"u_n = 0\"\nx_min = \"u = 0\"\nx_max = \"u = 1\"";
    assert!(run(&squares(top, "[1, 2]"), "").json(0)["max_nodal_error"].as_f64().unwrap() < 1e-9);
}

#[test]
fn the_whole_solution_is_written_and_drawn() {
    let folder = Folder::new().with("p.toml", MATERIALS);
    folder.run("pde p.toml --json --out u.csv --plot u.svg").json(0);
    assert_eq!(folder.text("u.csv").lines().count(), 1 + 17 * 17 + 13 * 13);
    assert!(svg_text(&folder.text("u.svg")).contains("p.toml"));
}
