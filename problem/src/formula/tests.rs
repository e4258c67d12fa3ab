use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zakros::collocation::Field;

use super::function::NAMED;
use super::graph::Node;
use super::parser::MOST_DEPTH;
use super::*;

fn at(graph: &Graph, id: Id, [x, y, z]: [f64; 3]) -> f64 {
    let mut value = [0.0];
    Formula::new(graph, id, 3).fill(&[&[x], &[y], &[z]], &mut value);
    value[0]
}

fn value(text: &str, x: f64) -> f64 {
    let mut graph = Graph::new();
    let id = formula(text, 3, &mut graph).unwrap();
    at(&graph, id, [x, 0.0, 0.0])
}

#[test]
fn precedence_is_the_usual_one() {
    for (text, x, expected) in [
        ("-x^2", 3.0, -9.0),
        ("2^x^2", 3.0, 512.0),
        ("2**x", 3.0, 8.0),
        ("exp(-x^2)", 1.0, (-1f64).exp()),
        ("1e-3*x", 2.0, 0.002),
        ("pi*x", 2.0, 2.0 * PI),
        ("2^-x*4", 1.0, 2.0),
        ("8/x/2 - 1 - 1", 2.0, 0.0),
        ("(-x)^3 + x^-2", 2.0, -7.75),
        ("1.5D+02 − .5×x", 2.0, 149.0),
        ("--x * -+2.", 2.0, -4.0),
        ("(x < 2) + 2*(x <= 2) + 4*(x > 2) + 8*(x >= 1 + 1)", 2.0, 10.0),
        ("(0 < x < 1) + 2*(1 < x ≤ 2)", 2.0, 2.0),
        ("if(x > 0, log(x), -x)", -3.0, 3.0),
        ("diff(diff(max(x, 0)^1.5, x), x)", -1.0, 0.0),
        ("div(x*grad(x^2)) + laplacian(x^3)", 2.0, 20.0),
    ] {
        assert_eq!(value(text, x), expected, "{text}");
    }
}

#[test]
fn every_derivative_matches_a_difference_quotient() {
    let call = |&(name, _, count): &(&str, _, usize)| match (name, count) {
        ("acosh", _) => "acosh(2 + x*y)".to_owned(),
        (_, 1) => format!("{name}(x*y - z/4)"),
        _ => format!("{name}(x*y, 1 - x*z)"),
    };
    for text in NAMED.iter().map(call).chain(["x^(9/2) / (y - x)^3".into(), "(-x)^70".into()]) {
        let mut graph = Graph::new();
        let mut id = formula(&text, 3, &mut graph).unwrap();
        for axis in [0, 1] {
            let derivative = graph.derivative(id, axis);
            let moved = |by: f64| {
                at(
                    &graph,
                    id,
                    std::array::from_fn(|k| [0.9, 0.6, 0.3][k] + by * f64::from(k == axis)),
                )
            };
            let (found, expected) =
                (at(&graph, derivative, [0.9, 0.6, 0.3]), (moved(1e-6) - moved(-1e-6)) / 2e-6);
            assert!(
                (found - expected).abs() <= 1e-7 * (1.0 + expected.abs()),
                "{text}: {found} for {expected}"
            );
            id = derivative;
        }
    }
}

#[test]
fn the_derivative_of_abs_is_the_sign() {
    let mut graph = Graph::new();
    let id = formula("abs(x)", 1, &mut graph).unwrap();
    let derivative = graph.derivative(id, 0);
    assert_eq!([-2.0, 0.0, 3.0].map(|x| at(&graph, derivative, [x; 3])), [-1.0, 0.0, 1.0]);
}

#[test]
fn terms_are_gathered_from_both_sides() {
    let mut graph = Graph::new();
    let text = "2*(u_xy + x*u)/4 + 3 + u_x = laplacian(u) - u_yx + u_x + y";
    let (left, right) = equation(text, Scope::Interior(2), &mut graph).unwrap();
    let terms: Vec<_> = left
        .terms
        .iter()
        .map(|(&unknown, &id)| (unknown, at(&graph, id, [6.0, 5.0, 0.0])))
        .collect();
    let expected = [([0, 0, 0], 3.0), ([0, 2, 0], -1.0), ([1, 1, 0], 1.5), ([2, 0, 0], -1.0)];
    assert_eq!(terms, expected.map(|(orders, value)| (Unknown::Partial(orders), value)));
    assert!(matches!(right, RightSide::Given(id) if at(&graph, id, [6.0, 5.0, 0.0]) == 2.0));
}

#[test]
fn the_laplacian_has_many_spellings() {
    let mut graph = Graph::new();
    let mut terms = |text: &str| {
        equation(&format!("{text} = 0"), Scope::Interior(2), &mut graph).unwrap().0.terms
    };
    for text in [
        "laplace(u)",
        "Δu",
        "∆ u",
        "∇²u",
        "∇^2(u)",
        "div(grad(u))",
        "diff(u_x, x) + diff(diff(u, y), y)",
    ] {
        assert_eq!(terms(text), terms("u_xx + u_yy"), "{text}");
    }
}

#[test]
fn a_mistake_points_at_its_place() {
    for (text, place, cause) in [
        ("u_xx + u*u_x = 1", "u*u_x", "nonlinear"),
        ("u_xx = sin(u) + 1", "sin(u)", "nonlinear"),
        ("u_xx + 1/u = 0", "1/u", "nonlinear"),
        ("u_xx + u^2 = 0", "u^2", "nonlinear"),
        ("uxx = 1", "uxx", "u_xx"),
        ("u_xx = Sin(x)", "Sin", "did you mean sin"),
        ("u_xx = k*x", "k", "unknown name"),
        ("u_xx + u_zz = 0", "u_zz", "axes"),
        ("u_xxx = z", "u_xxx", "second"),
        ("u_xx = z", "z", "no axis z"),
        ("u_xx = 2x", "x", "2*x"),
        ("u_xx = 1,5", ",", "decimal"),
        ("u_xx = 1.2.3", "1.2.3", "not a number"),
        ("u_xx = 1e999", "1e999", "too large"),
        ("u_xx = x²", "²", "x^2"),
        ("u_xx = (1", "", "`)`"),
        ("u_xx = 1)", ")", "closes nothing"),
        ("u_xx = max(x)", "max(x)", "max(x, y)"),
        ("u_xx = 2*auto", "auto", "alone"),
        ("u_n = 0", "u_n", "boundary"),
        ("T_xx = 0", "T_xx", "write u_xx"),
        ("u_t = u_xx", "u_t", "steady"),
        ("u'' = 1", "'", "u_xx"),
        ("div(u) = 1", "div(u)", "grad(u)"),
        ("div(grad(u) + u) = 1", "grad(u) + u", "cannot be added"),
        ("grad(u) = 1", "grad(u)", "only in div"),
        ("diff(u_xx, y) = 1", "diff(u_xx, y)", "second"),
        ("u_xx = (u < 1)", "u < 1", "nonlinear"),
        ("u_xx + 1", "", "needs `=`"),
        ("u - u = 1", "u - u = 1", "nothing about u"),
    ] {
        let mistake = equation(text, Scope::Interior(2), &mut Graph::new()).unwrap_err();
        assert!(
            &text[mistake.span.clone()] == place && mistake.message.contains(cause),
            "{text}: {mistake:?}"
        );
    }
}

#[test]
fn depth_and_length_have_limits_and_no_other() {
    let nested = |depth: usize| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(value(&nested(MOST_DEPTH), 2.0), 2.0);
    for text in [
        nested(MOST_DEPTH + 1),
        "-".repeat(5000),
        "x^".repeat(5000),
        "sin(".repeat(4000),
        format!("{}tan(x)^x{}", "diff(".repeat(60), ", x)".repeat(60)),
        "1+".repeat(20_000),
    ] {
        assert!(formula(&text, 1, &mut Graph::new()).unwrap_err().message.contains("limit"));
    }
    let mut graph = Graph::new();
    let id = formula(&["x"; 9000].join("*"), 1, &mut graph).unwrap();
    let derivative = graph.derivative(id, 0);
    assert_eq!(at(&graph, derivative, [1.0; 3]), 9000.0);
}

fn formulas() -> impl Strategy<Value = String> {
    prop::sample::select(&["x", "y", "z", "2", "0.5"]).prop_map(String::from).prop_recursive(6, 48, 2, |inner| {
        prop_oneof![
            3 => (inner.clone(), prop::sample::select(&["+", "-", "*"]), inner.clone()).prop_map(|(a, sign, b)| format!("({a}{sign}{b})")),
            1 => (prop::sample::select(&["sin", "tanh", "abs"]), inner).prop_map(|(name, a)| format!("{name}({a})")),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn batches_match_a_plain_walk(text in formulas(), shape in prop::sample::select(&[[1, 1, 1], [2, 3, 150], [12, 13, 2]])) {
        let mut graph = Graph::new();
        let root = formula(&text, 3, &mut graph).unwrap();
        let grid = shape.map(|len| (0..len).map(|k| 0.3 + 0.1 * f64::from(k * len % 17)).collect::<Vec<_>>());
        let mut found = vec![f64::NAN; grid.iter().map(Vec::len).product()];
        Formula::new(&graph, root, 3).fill(&[&grid[0], &grid[1], &grid[2]], &mut found);
        for (k, found) in found.into_iter().enumerate() {
            let index = [k / grid[2].len() / grid[1].len(), k / grid[2].len() % grid[1].len(), k % grid[2].len()];
            let mut values: Vec<f64> = Vec::new();
            for id in (0..=root.0).map(Id) {
                values.push(match graph.node(id) {
                    Node::Number(bits) => f64::from_bits(bits),
                    Node::Coordinate(axis) => grid[axis][index[axis]],
                    Node::Input(_) => unreachable!(),
                    Node::Apply(function, [a, b]) => function.value(values[a.0], values[b.0]),
                });
            }
            prop_assert_eq!(found, values[root.0]);
        }
    }

    #[test]
    fn any_text_is_read_or_pointed_at(text in "[uxyn_0-9.e+*/^(),= π²<'Δ-]{0,16}") {
        if let Err(mistake) = equation(&text, Scope::Interior(2), &mut Graph::new()) {
            prop_assert!(text.get(mistake.span).is_some());
        }
    }
}
