//! Problems as engineers state them, against values from series, benchmarks and heat balances.

use super::*;

const SQUARE: &str = "domain = [[0, 1], [0, 1]]\n";

macro_rules! example {
    ($name:literal) => {
        include_str!(concat!("../../../examples/engineering/", $name, ".toml"))
    };
}

fn run(problem: &str, options: &str) -> Ran {
    Folder::new().with("p.toml", problem).run(format!("pde p.toml {options}").trim())
}

fn solved(problem: &str, options: &str) -> Value {
    run(problem, &format!("--json {options}")).json(0)
}

#[track_caller]
fn assert_reports(json: &Value, name: &str, value: f64, within: f64) {
    assert!((json["report"][name].as_f64().unwrap() - value).abs() <= within, "{name} in {json}");
}

#[track_caller]
fn assert_warns(json: &Value, words: &str) {
    assert!(json["warnings"].to_string().contains(words), "{}", json["warnings"]);
}

#[track_caller]
fn assert_quiet(json: &Value) {
    assert_eq!(json["warnings"], serde_json::json!([]));
}

#[test]
fn the_examples_give_their_reference_values() {
    for (problem, name, value, within) in [
        (example!("boundary-layer"), "middle", 0.5, 1e-6),
        (example!("fin"), "quarter", 8.2564, 0.002 * 8.2564),
        (example!("layered-bar"), "tip", 275.0, 1e-9),
        (example!("layered-wall"), "middle", 0.8, 1e-12),
        (example!("layered-wall"), "through", 1.6, 1e-11),
        (example!("offset"), "rise", 0.0736714, 1e-7),
        (example!("small-heater"), "beside", 0.12164, 1e-5),
    ] {
        let json = solved(problem, "");
        assert_reports(&json, name, value, within);
        assert_quiet(&json);
    }
    let json = solved(example!("nafems-t4"), "");
    assert_reports(&json, "point_e", 18.2538, 0.005);
    assert_reports(&json, "heat_in", json["report"]["heat_out"].as_f64().unwrap(), 1e-6);
}

#[test]
fn the_heat_sink_loses_the_heat_that_enters_on_any_mesh() {
    for elements in [8, 11, 16, 23, 40] {
        let json = solved(example!("heat-sink"), &format!("--elements {elements}"));
        assert_reports(&json, "hottest", 78.078, 0.02);
        assert_reports(&json, "lost", 500.0, 1e-4);
    }
}

#[test]
fn the_periodic_example_has_order_four_and_a_level_count() {
    let [coarse, fine] = [16, 64].map(|n| solved(example!("periodic"), &format!("--elements {n}")));
    let error = |json: &Value| json["max_nodal_error"].as_f64().unwrap();
    assert!((error(&coarse) / error(&fine)).log2() > 7.8);
    for n in [16, 128] {
        let json =
            solved(example!("periodic"), &format!("--elements {n} --rtol 1e-8 --no-estimate"));
        assert!(
            json["solver"] == "multigrid"
                && json["iterations"].as_u64() <= Some(6)
                && json["estimated_error"].is_null()
        );
    }
}

#[test]
fn a_resonance_is_named_on_any_mesh() {
    for elements in [1, 2, 5, 32, 100, 1000, 3000, 10_000] {
        let ran = run(example!("resonant"), &format!("--elements {elements}"));
        assert!(ran.err.contains("singular or nearly so"), "{ran:?}");
    }
    assert!(run(example!("resonant"), "--elements 2 --refine 3").err.contains("no convergence"));
}

#[test]
fn a_mesh_that_misses_a_layer_or_a_source_gets_a_warning() {
    assert_warns(
        &solved(&example!("boundary-layer").replace("tolerance = 1e-6", "elements = 64"), ""),
        "too coarse near x = 0.9",
    );
    let spike =
        format!("{SQUARE}equation = '-laplacian(u) = exp(-((x - 0.31)^2 + (y - 0.4)^2)/1e-10)'");
    for elements in [4, 100] {
        assert_warns(
            &solved(&spike, &format!("--elements {elements}")),
            "near (x, y) = (0.31, 0.4)",
        );
    }
}

#[test]
fn a_tolerance_is_met_or_ends_with_status_one() {
    let peak = "exp(-1e4*((x - 0.5)^2 + (y - 0.117)^2))";
    let problem = format!(
        "{SQUARE}equation = 'laplacian(u) = auto'\nexact = '{peak}'\nreport.error = 'maximum(abs(u - {peak}))'"
    );
    let json = solved(&problem, "--tol 1e-3");
    assert_reports(&json, "error", 0.0, 1e-3);
    assert!(json["unknowns"].as_u64() < Some(20_000) && json["nodes"][0][1].is_array());
    let lid = format!("{SQUARE}equation = 'laplacian(u) = 0'\nboundary.y_max = 'u = 1'");
    assert_eq!(run(&lid, "--json --tol 1e-3").json(1)["reason"], "tolerance_missed");
    run(&lid, "--tol 2").refused("between 0 and 1");
}

#[test]
fn a_tiny_or_thin_body_is_right_to_rounding() {
    let chip = "domain = [[0, 1e-6], [0, 1e-6]]\nelements = 16\nequation = '-400*laplacian(u) = 4e6'\n\
                boundary.all = '400*u_n = 20 - u'\nreport.level = 'u(0, 0)'";
    assert_reports(&solved(chip, ""), "level", 21.0, 1e-8);
    let foil = "domain = [[0, 1], [0, 1e-5]]\nelements = 4\nequation = 'laplacian(u) = 0'\nreport.half = 'u(0.5, 0)'\n\
                boundary = { all = 'u_n = 0', x_min = 'u = 100', x_max = 'u = 0' }";
    assert_reports(&solved(foil, ""), "half", 50.0, 1e-4);
    assert_reports(&solved(foil, "--refine 1"), "half", 50.0, 1e-4);
}

#[test]
fn a_small_imbalance_gets_a_warning() {
    let with = |share: f64| {
        solved(
            &format!(
                "{SQUARE}elements = 8\nequation = '-laplacian(u) = {share}*pi/2*sin(pi*x)'\nboundary = {{ all = 'u_n = 0', x_max = 'u_n = -1' }}"
            ),
            "",
        )
    };
    assert_quiet(&with(1.0));
    assert_warns(&with(1.001), "does not balance");
}

#[test]
fn the_flux_comes_from_an_equation_in_divergence_form() {
    let cell = format!(
        "{SQUARE}elements = 5\nperiodic = ['x', 'y']\nequation = 'diff(k*(u_x + 1), x) + diff(k*u_y, y) = 0'\n\
         parameters.k = 'if(x < 0.3, 1, 10)'\nreport.mean = 'integral(k*(u_x + 1))'\nreport.face = 'integral(k*(u_n + 1), x_max)'"
    );
    ["mean", "face"]
        .into_iter()
        .for_each(|name| assert_reports(&solved(&cell, ""), name, 1.0 / 0.37, 1e-10));
    let pipe = "domain = [1, 3]\nelements = 16\nequation = 'diff(x*k*u_x, x)/x = 0'\nparameters.k = '1 + 4*(x >= 2)'\n\
                boundary.x_max = 'u = 1'\nreport.joint = 'u(2)'";
    assert_reports(&solved(pipe, ""), "joint", 1.0 / (1.0 + 1.5f64.log2() / 5.0), 1e-6);
    let tensors = "equation = 'diff(a*u_x + b*u_y, x) + diff(b*u_x + c*u_y, y) = auto'\n\
        [[subdomain]]\ndomain = [[0, 1], [0, 1]]\nelements = 4\nexact = 'sin(y)*exp(x - 1)'\nparameters = { a = 2, b = 0.5, c = 1 }\n\
        [[subdomain]]\ndomain = [[1, 2], [0, 1]]\nelements = 5\nparameters = { a = '5 + y', b = -1, c = 3 }\n\
        exact = 'sin(y) + (x - 1)*(2*sin(y) + 1.5*cos(y))/(5 + y)'";
    assert!(solved(tensors, "--refine 1")["refinement"][1]["order"].as_f64() > Some(3.7));
}

#[test]
fn a_jump_that_is_not_followed_gets_a_warning() {
    for (equation, words) in [
        ("-div(if(x < y, 10, 1)*grad(u)) = 1", "the solution is wrong"),
        ("-div(if(hypot(x - 0.4, y - 0.4) < 1e-3, 10, 1)*grad(u)) = 1", "the solution is wrong"),
        ("-laplacian(u) = hypot(x - 0.5, y - 0.5) < 0.2", "the right side jumps"),
        ("-if(x < 0.3, 10, 1)*laplacian(u) = 1", "u_xx jumps at x = 0.3"),
    ] {
        for options in ["", "--no-estimate"] {
            assert_warns(
                &solved(&format!("{SQUARE}elements = 8\nequation = '{equation}'"), options),
                words,
            );
        }
    }
    // The right side of a harmonic function is nothing but rounding, which is no jump.
    let corner = solved(
        &format!(
            "{SQUARE}elements = 8\nequation = 'laplacian(u) = auto'\nexact = 'hypot(x, y)^2.5*sin(2.5*atan2(y, x))'"
        ),
        "",
    );
    assert!(corner["unknowns"] == 256 && corner["warnings"] == serde_json::json!([]));
}

#[test]
fn thin_repeated_layers_are_followed_and_a_steep_ramp_is_noticed() {
    let bar = |k: &str| {
        solved(
            &format!(
                "domain = [0, 1]\nelements = 8\nequation = 'div(k*grad(u)) = 0'\nparameters.k = '{k}'\nboundary.x_max = 'k*u_n = 1'\nreport.tip = 'u(1)'"
            ),
            "",
        )
    };
    assert_reports(&bar("if(abs(10*x - floor(10*x) - 0.37) < 0.001, 1e-3, 1)"), "tip", 2.998, 1e-7);
    assert_reports(&bar("if(10*x - floor(10*x) < 0.01, 0.01, 1)"), "tip", 1.99, 1e-7);
    for slope in ["1e6", "1e9", "1e12"] {
        assert_warns(&bar(&format!("0.55 + 0.45*tanh({slope}*(x - 0.33))")), "near x = 0.33");
    }
}

#[test]
fn an_integral_is_finer_than_the_mesh() {
    let lines = "[report]\ndisc = 'integral(hypot(x - 0.5, y - 0.5) < 0.1)'\nwave = 'integral(u*sin(12*pi*x), y_min)'";
    let json =
        solved(&format!("{SQUARE}elements = 4\nequation = 'Δu = 0'\nexact = 'x'\n{lines}"), "");
    assert_reports(&json, "disc", 0.01 * std::f64::consts::PI, 2e-5);
    assert_reports(&json, "wave", -1.0 / (12.0 * std::f64::consts::PI), 1e-9);
}

#[test]
fn the_estimate_holds_on_one_element_and_at_a_polar_axis() {
    let torsion = format!("{SQUARE}elements = 1\nequation = 'Δu = -1'\nreport.top = 'u(0.5, 0.5)'");
    assert_warns(&solved(&torsion, ""), "too coarse");
    assert_reports(&solved(&torsion, "--tol 1e-4"), "top", 0.0736714, 1e-5);
    let disc = "domain = [[0, 1], [0, '2*pi']]\nelements = 16\nperiodic = ['y']\nequation = 'u_xx + u_x/x + u_yy/x^2 = 0'\n\
                exact = 'x^3*cos(3*y)'\nboundary.x_min = 'u_n = 0'";
    assert_quiet(&solved(disc, ""));
    assert_warns(
        &solved(
            &format!("{SQUARE}elements = 8\nequation = 'Δu = auto'\nexact = 'abs(x - 0.37)*y'"),
            "--tol 1e-3",
        ),
        "differs from `exact`",
    );
}

#[test]
fn a_conductivity_is_checked_against_the_equation() {
    let wall = |second: &str| {
        solved(
            &format!(
                "equation = '-u_xx = 1'\n[[subdomain]]\ndomain = [0, 1]\nelements = 2\n[[subdomain]]\ndomain = [1, 2]\nelements = 2\n{second}"
            ),
            "",
        )
    };
    assert_quiet(&wall("equation = '-50*u_xx = 1'\nconductivity = 50"));
    assert_quiet(&wall("equation = '-div(50*grad(u)) = 1'"));
    for second in [
        "equation = '-50*u_xx = 1'",
        "conductivity = 50",
        "equation = '-div(50*grad(u)) = 1'\nconductivity = 5",
    ] {
        assert_warns(&wall(second), "heat is not conserved");
    }
}

#[test]
fn a_cut_box_is_written_at_the_nodes_that_were_asked_for() {
    let folder = Folder::new().with("p.toml", example!("layered-bar"));
    assert!(folder.run("pde p.toml --out u.csv").out.contains("cut at x = 12.5, 37.5"));
    let csv = folder.text("u.csv");
    assert!(csv.starts_with("x,u\n0.0,0.0\n5.0,") && csv.lines().count() == 12, "{csv}");
}

#[test]
fn parameters_use_each_other_and_can_be_set() {
    let rod = "domain = [0, 'length']\nelements = 4\nequation = \"-u'' = load\"\nreport = { top = 'maximum(u)', twice = '2*top' }\n\
               [parameters]\nload = '8*height/length^2'\nheight = 3\nlength = 0.7";
    assert_reports(&solved(rod, ""), "twice", 6.0, 1e-12);
    assert_reports(&solved(rod, "--set height=2*length --set length=5"), "top", 10.0, 1e-12);
    run(rod, "--set hight=1").refused("no parameter `hight` to set; it has height, length, load");
    run(rod, "--set height=load").refused("load uses height uses load");
    run(rod, "--set length=x").refused("`length` depends on x");
    for (line, cause) in [
        ("sin = 1", "meaning of its own"),
        ("tolerance = 1e-3", "above the first"),
        ("k = 'u'", "cannot depend on u"),
    ] {
        run(&format!("{rod}\n{line}"), "").refused(cause);
    }
}

#[test]
fn a_mistake_in_a_report_or_a_period_is_refused_before_the_solve() {
    for (line, cause) in [
        ("report.a = 'u(2, 0)'", "line 4, column 13: [2.0, 0.0] is not a point"),
        ("report.a = 'u'", "needs a point"),
        ("report.a = 'integral(u_n)'", "over a face"),
        ("report.a = '1 + integral(u, z_min)'", "no face z_min"),
        ("report.a = 'maximum(u + k)'", "column 25: unknown name `k`"),
        ("periodic = ['z']", "some of the axes"),
        ("periodic = ['x']\nboundary.x_min = 'u = 1'", "this axis is periodic"),
        ("boundary.x_min = 'periodic'", "periodic = [\"x\"]"),
    ] {
        run(&format!("{SQUARE}elements = 100000\nequation = 'Δu = 1'\n{line}"), "").refused(cause);
    }
}

#[test]
fn numbers_and_ticks_show_the_digits_that_differ() {
    assert!(
        run(include_str!("../../../examples/heated-plate.toml"), "")
            .out
            .contains(" 20 to 117.423\n")
    );
    let folder = Folder::new().with("p.toml", "domain = [[0, 40], [0.3, 1.1]]\nelements = 8\nequation = '-Δu = 0.01'\nboundary.all = 'u = 300'");
    assert!(folder.run("pde p.toml --plot u.svg").out.contains(" 300 to 300.0008"));
    let text = svg_text(&folder.text("u.svg"));
    assert!(
        ["300.0002", "300.0006", "0.5\n", "\n1\n"].iter().all(|tick| text.contains(tick)),
        "{text}"
    );
}

#[test]
fn several_boxes_are_written_as_quadrilaterals() {
    let folder = Folder::new().with("p.toml", example!("layered-wall"));
    assert_eq!(folder.run("pde p.toml --out u.vtk").status, 0);
    let vtk = folder.read("u.vtk");
    let after = |heading: &[u8], count: usize| {
        let start =
            vtk.windows(heading.len()).position(|word| word == heading).unwrap() + heading.len();
        vtk[start..].as_chunks().0[..count]
            .iter()
            .map(|&bytes| i32::from_be_bytes(bytes))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (after(b"CELLS 41 205\n", 5), after(b"CELL_TYPES 41\n", 1)),
        (vec![4, 0, 1, 6, 5], vec![9])
    );
}

/// By symmetry u is 2 in the middle, which the ends hold by only `exp(-1 / (2 eps))`.
#[test]
fn a_part_that_is_cut_off_is_right_or_gets_a_warning() {
    let ends = "boundary = { all = 'u_n = 0', x_min = 'u = 1', x_max = 'u = 3' }";
    let halves = "[[subdomain]]\ndomain = [[-1, 0.25]]\n[[subdomain]]\ndomain = [[0.25, 1]]";
    for (equation, point, region, elements) in [
        ("eps*u_xx - x*u_x = 0", "0", "domain = [[-1, 1]]", "200"),
        ("eps*u_xx - x*u_x = 0", "0", "domain = [[-1, 1]]", "20000"),
        ("div(exp(-x^2/(2*eps))*grad(u)) = 0", "0", "domain = [[-1, 1]]", "200"),
        ("eps*u_xx - x*u_x = 0", "0", halves, "200"),
        ("eps*laplace(u) - x*u_x = 0", "0, 0.5", "domain = [[-1, 1], [0, 1]]", "200,4"),
        ("eps*laplace(u) - x*(1 + y/9)*u_x = 0", "0, 0.5", "domain = [[-1, 1], [0, 1]]", "200,8"),
    ] {
        for eps in [0.04, 0.025, 0.018, 0.014, 0.01] {
            let problem = format!(
                "equation = '{equation}'\nparameters.eps = {eps}\nreport.u0 = 'u({point})'\n{ends}\n{region}"
            );
            let ran = run(&problem, &format!("--json --elements {elements}"));
            assert!(eps < 0.04 || ran.status == 0 && ran.err.is_empty(), "{problem}\n{ran:?}");
            if ran.status == 0 {
                let json = ran.json(0);
                let error = (json["report"]["u0"].as_f64().unwrap() - 2.0).abs();
                let estimate = json["estimated_error"].as_f64().unwrap();
                assert!(error < 10.0 * estimate + 1e-5, "{problem}\n{json}");
                assert!(error < 0.02 || ran.err.contains("nearly singular"), "{problem}\n{json}");
            }
        }
    }
    let inlet = "domain = [[0, 1]]\nelements = 200\nequation = '-0.01*u_xx + u_x = 0'\n\
                 boundary = { x_min = 'u_n = 0', x_max = 'u = 300 + 1e-3' }\nreport.inlet = 'u(0)'";
    let ran = run(inlet, "--tol 1e-3");
    assert!(ran.err.contains("nearly singular") || ran.out.contains("inlet  300.001"), "{ran:?}");
}

#[test]
fn a_strong_flow_from_a_held_inlet_gets_no_warning() {
    let boxes = [(0, 20), (1, 50)].map(|(low, v)| {
        format!("[[subdomain]]\ndomain = [[{low}, {}]]\nparameters.v = {v}\n", low + 1)
    });
    let problem =
        "equation = 'diff(u_x - v*u, x) = 0'\nboundary.x_min = 'u = 1'\nreport.u1 = 'u(1.5)'\n";
    for elements in [50, 100, 200] {
        let json =
            solved(&(problem.to_owned() + &boxes.concat()), &format!("--elements {elements}"));
        assert_quiet(&json);
        assert_reports(&json, "u1", 0.4, 1e-6);
    }
}

#[test]
fn a_large_level_hides_neither_a_coarse_mesh_nor_a_missed_tolerance() {
    let problem =
        format!("{SQUARE}equation = 'laplace(u) = 0'\nexact = '1e9 + sin(10*x)*exp(10*(y - 1))'");
    assert_warns(&solved(&problem, "--elements 3"), "too coarse");
    assert_quiet(&solved(&problem, "--tol 1e-3"));
    assert_warns(&solved(&problem, "--elements 64 --tol 1e-9"), "more than the tolerance");
    let constant = format!("{SQUARE}equation = 'div(exp(x*y)*grad(u)) = 0'\nexact = 300");
    assert_quiet(&solved(&constant, "--tol 1e-6"));
}

#[test]
fn a_line_that_has_no_effect_gets_a_warning() {
    let with = |first: &str, second: &str| {
        let problem = format!(
            "equation = '-div(k*grad(u)) = 0'\nparameters.k = 50\nboundary.x_max = 'u = 1'\n\
             [[subdomain]]\ndomain = [[0, 1]]\n{first}\n[[subdomain]]\ndomain = [[1, 2]]\n{second}"
        );
        solved(&problem, "--elements 4")
    };
    assert_warns(&with("", "parameters.K = 3"), "no formula uses this parameter");
    assert_warns(&with("boundary.x_max = 'u = 5'", ""), "its condition is not used");
    assert_warns(&with("", "equation = '50*laplace(u) = 0'"), "heat is not conserved");
    assert_quiet(&with("boundary.all = 'u = 5'", "parameters = { K = 3, k = '2*K' }"));
    assert_quiet(&with("boundary.x_min = 'u = 5'", "equation = '50*u_xx = 0'\nconductivity = 9"));
}
