//! Known solutions, with the order of the error and the default's count under refinement.

use crate::support::*;

const L_SHAPE: [Cell<2>; 2] =
    [([[0.0, 1.0], [0.0, 2.0]], [4, 7]), ([[1.0, 2.0], [0.0, 0.9]], [5, 5])];
const PAIR: [Cell<3>; 2] = [
    ([[0.0, 1.0], [0.0, 1.0], [0.0, 1.0]], [3, 3, 3]),
    ([[0.0, 1.0], [0.0, 1.0], [1.0, 1.5]], [4, 5, 2]),
];

fn poisson<const D: usize>(cells: &[Cell<D>], factor: usize) -> Vec<Subdomain> {
    cells.iter().map(|&cell| Wave::poisson(D, &[]).on(mesh(cell, factor))).collect()
}

fn with_robin(subdomains: Vec<Subdomain>, sigma: f64, skip: usize) -> Vec<Subdomain> {
    let change = |subdomain: Subdomain| {
        Wave::robin(subdomain.clone(), sigma, subdomain.mesh().faces().skip(skip))
    };
    subdomains.into_iter().map(change).collect()
}

#[test]
fn three_rectangles_keep_order_four_at_a_level_count() {
    assert_order(3.5, &[1, 2, 4, 8], three_rectangles, |solution| solution.max_nodal_error(peak));
    assert_level(&[1, 2, 4, 8], three_rectangles);
}

#[test]
fn two_materials_keep_order_four_at_a_level_count() {
    let left = |x: f64, y: f64| (PI * y).sin() * (1.0 + (x - 1.0).sin());
    let right =
        |x: f64, y: f64| (PI * y).sin() * (1.0 + (x - 1.0).sin() / 1000.0 + (x - 1.0).powi(2));
    let make = |factor| {
        let second = Equation::new()
            .term(Derivative::XX, 1e3)
            .term(Derivative::YY, 1e3)
            .term(Derivative::U, -5.0);
        vec![
            Subdomain::collocation(
                mesh(([[0.0, 1.0]; 2], [16; 2]), factor),
                Equation::laplacian(2),
            )
            .source(move |x: f64, y: f64| -(PI * y).sin() * (x - 1.0).sin() - PI * PI * left(x, y))
            .boundary_all(Boundary::dirichlet(left)),
            Subdomain::collocation(mesh(([[1.0, 2.0], [0.0, 1.0]], [12; 2]), factor), second)
                .source(move |x: f64, y: f64| {
                    (PI * y).sin() * (2e3 - (x - 1.0).sin()) - (1e3 * PI * PI + 5.0) * right(x, y)
                })
                .boundary_all(Boundary::dirichlet(right))
                .conductivity(1e3),
        ]
    };
    let exact = move |x: f64, y: f64| if x < 1.0 { left(x, y) } else { right(x, y) };
    assert_order(3.5, &[1, 2, 4, 8], make, |solution| solution.max_nodal_error(exact));
    assert_level(&[1, 2, 4, 8], make);
}

#[test]
fn an_l_shape_whose_interface_ends_inside_an_element() {
    assert_solves_wave(3.5, &[2, 4, 8, 16], |factor| poisson(&L_SHAPE, factor));
}

#[test]
fn a_face_that_is_part_interface_and_part_neumann() {
    assert_solves_wave(3.5, &[2, 4, 8], |factor| with_robin(poisson(&L_SHAPE, factor), 0.0, 1));
}

#[test]
fn the_l_shape_has_the_singular_solution_of_its_corner() {
    let u = |x: f64, y: f64| {
        x.hypot(y).powf(2.0 / 3.0) * (2.0 / 3.0 * y.atan2(x).rem_euclid(2.0 * PI)).sin()
    };
    let cells = [([[-1.0, 0.0], [-1.0, 1.0]], [4, 8]), ([[0.0, 1.0], [0.0, 1.0]], [5, 5])];
    let part = |cell, factor| {
        Subdomain::collocation(mesh(cell, factor), Equation::laplacian(2))
            .boundary_all(Boundary::dirichlet(u))
    };
    let make = |factor| cells.map(|cell| part(cell, factor)).to_vec();
    // The singularity limits any method on uniform meshes to order 4/3 away from it.
    assert_order(1.25, &[2, 4, 8], make, |solution| {
        (solution.value(&[-0.5, 0.5]).unwrap() - u(-0.5, 0.5)).abs()
    });
    assert_level(&[1, 2, 4, 8], make);
}

#[test]
fn a_pair_of_boxes_in_three_dimensions() {
    assert_solves_wave(3.5, &[1, 2, 4], |factor| poisson(&PAIR, factor));
    assert_solves_wave(3.5, &[1, 2, 4], |factor| with_robin(poisson(&PAIR, factor), 2.0, 1));
}

#[test]
fn a_small_box_on_a_large_one() {
    let cells = [PAIR[0], ([[0.2, 0.7], [1.0, 1.5], [0.4, 1.0]], [2, 2, 3])];
    let make = |factor| poisson(&cells, factor);
    // The large box is cut at the rim of the small one, and each part's count of elements is rounded
    // up. One doubling of the factor therefore shrinks some elements by only 1.6, so two are taken.
    assert_order(3.5, &[2, 8], make, |solution| solution.max_nodal_error(Wave::u()));
    assert_level(&[2, 4], make);
}

#[test]
fn eight_boxes_around_a_vertex() {
    let cell = |k: usize| {
        (
            [4, 2, 1].map(|bit| if k & bit == 0 { [0.0, 0.5] } else { [0.5, 1.1] }),
            [2 + k % 3 % 2; 3],
        )
    };
    assert_solves_wave(3.5, &[1, 2, 4], |factor| {
        poisson(&[0, 1, 2, 3, 4, 5, 6, 7].map(cell), factor)
    });
}

#[test]
fn intervals_in_any_order() {
    let cells = [([[0.7, 2.0]], [9]), ([[0.0, 0.2]], [2]), ([[0.2, 0.7]], [3])];
    assert_solves_wave(3.8, &[1, 2, 4, 8], |factor| with_robin(poisson(&cells, factor), 0.0, 1));
}

#[test]
fn a_pinwheel_with_t_junctions_and_a_floating_centre() {
    let cells = [
        ([[0.0, 2.0], [0.0, 1.0]], [7, 4]),
        ([[2.0, 3.0], [0.0, 2.0]], [3, 8]),
        ([[1.0, 3.0], [2.0, 3.0]], [9, 4]),
        ([[0.0, 1.0], [1.0, 3.0]], [4, 6]),
        ([[1.0, 2.0], [1.0, 2.0]], [5, 3]),
    ];
    assert_solves_wave(3.5, &[2, 4, 8], |factor| poisson(&cells, factor));
}

#[test]
fn graded_meshes_and_very_unequal_ones() {
    let graded = |low: f64, n: usize| {
        (0..=n).map(|j| low + (j as f64 / n as f64).powi(2)).collect::<Vec<_>>()
    };
    assert_solves_wave(3.5, &[2, 4, 8], |factor| {
        let meshes = [(0.0, 8), (1.0, 11)]
            .map(|(x, n)| Mesh::from_nodes(vec![graded(x, n * factor), graded(0.0, n * factor)]));
        meshes.map(|mesh| Wave::poisson(2, &[]).on(mesh.unwrap())).into()
    });
    let cells = [([[0.0, 1.0], [0.0, 1.0]], [3, 3]), ([[1.0, 2.0], [0.0, 1.0]], [20, 31])];
    assert_solves_wave(3.5, &[2, 4, 8], |factor| poisson(&cells, factor));
}

#[test]
fn convection_mixed_derivatives_and_waves_across_cross_points() {
    let convection = [(Derivative::X, 20.0), (Derivative::Y, -10.0)];
    for terms in [&convection[..], &[(Derivative::XY, 0.8)], &[(Derivative::U, -12.0)]] {
        assert_solves_wave(3.5, &[1, 2], |f| {
            board(3, [6 * f, 8 * f], |mesh, _| Wave::poisson(2, terms).on(mesh))
        });
    }
}

#[test]
fn a_checkerboard_with_contrast_1e4_either_way() {
    for black in [1e4f64, 1e-4] {
        let k = move |is_black: bool| if is_black { black } else { 1.0 };
        // The first term has no flux on the interfaces, and the second no value.
        let u = |x: f64, y: f64, k: f64| {
            (PI * x).cos() * (PI * y).cos() + (PI * x).sin() * (PI * y).sin() * k.recip()
        };
        let make = |factor: usize| {
            board(3, [4 * factor, 6 * factor], |mesh, is_black| {
                let k = k(is_black) / black.min(1.0);
                Subdomain::collocation(mesh, Equation::laplacian(2))
                    .source(move |x: f64, y: f64| -2.0 * PI * PI * u(x, y, k))
                    .boundary_all(Boundary::dirichlet(move |x: f64, y: f64| u(x, y, k)))
                    .conductivity(k)
            })
        };
        let exact =
            move |x: f64, y: f64| u(x, y, k((x.floor() + y.floor()) % 2.0 == 0.0) / black.min(1.0));
        assert_order(3.5, &[1, 2, 4], make, |solution| solution.max_nodal_error(exact));
        assert_level(&[1, 2, 4, 8], make);
    }
}

fn differences(mesh: Mesh) -> Subdomain {
    let operator = Wave::poisson(mesh.dimension(), &[(Derivative::X, 3.0)]);
    operator
        .loaded(Subdomain::differences(mesh, zakros_multigrid::Equation::new().convection(0, 3.0)))
}

#[test]
fn finite_differences_are_of_second_order() {
    let l_shape = |factor| L_SHAPE.map(|cell| differences(mesh(cell, factor))).to_vec();
    assert_solves_wave(1.8, &[2, 4, 8], l_shape);
    assert_solves_wave(1.8, &[2, 4], |factor| with_robin(l_shape(factor), 1.0, 1));
    assert_solves_wave(1.8, &[2, 4], |factor| {
        PAIR.map(|cell| differences(mesh(cell, factor))).to_vec()
    });
    assert_solves_wave(1.8, &[1, 2], |f| {
        [[0.0, 1.0], [1.0, 3.0]].map(|x| differences(mesh(([x], [20]), f))).to_vec()
    });
}

#[test]
fn finite_differences_mix_with_collocation() {
    let either =
        |mesh, is_black| if is_black { differences(mesh) } else { Wave::poisson(2, &[]).on(mesh) };
    assert_solves_wave(1.8, &[1, 2], |f| board(3, [12 * f, 4 * f], either));
    assert_solves_wave(1.8, &[1, 2], |f| board(2, [10 * f, 8 * f], either));
}

#[test]
fn pure_neumann_data_give_the_solution_with_mean_zero() {
    let u = |x: f64, y: f64| x.exp() + y.powi(5) - ((2f64.exp() - 1.0) / 2.0 + 16.0 / 3.0);
    let make = |factor: usize| {
        board(2, [4 * factor, 5 * factor], |mesh, _| {
            Subdomain::collocation(mesh, Equation::laplacian(2))
                .source(|x: f64, y: f64| x.exp() + 20.0 * y.powi(3))
                .boundary(Face::X_MIN, Boundary::neumann(-1.0))
                .boundary(Face::X_MAX, Boundary::neumann(2f64.exp()))
                .boundary(Face::Y_MIN, Boundary::neumann(0.0))
                .boundary(Face::Y_MAX, Boundary::neumann(80.0))
        })
    };
    assert!(solve(&make(1)).floats() && !solve(&three_rectangles(1)).floats());
    assert_order(3.5, &[1, 2, 4], make, |solution| solution.max_nodal_error(u));
    assert_level(&[1, 2, 4], make);
}

#[test]
fn the_jumps_are_small_between_the_points_that_are_joined() {
    let solution = solve(&three_rectangles(2));
    let grid: [&[f64]; 2] = [&[1.0 / 3.0], &[1.5, 1.6123, 1.87, 2.0]];
    let [left, middle] = [0, 1].map(|part| solution.piece(part).unwrap().slopes(0, &grid).unwrap());
    assert!(
        left.iter().zip(&middle).all(|(a, b)| (a - b).abs() < 1e-4 * left.max_norm()),
        "{left:?} {middle:?}"
    );
    assert!(solution.value_jump() < 1e-13 && solution.flux_jump() <= 1e-8);
}

#[test]
fn one_subdomain_needs_no_iteration() {
    for &scheme in Scheme::ALL {
        let solution =
            solve_by(InterfaceRelaxation::new().scheme(scheme), &poisson(&L_SHAPE[..1], 4));
        assert!(count(&solution) == 0 && solution.max_nodal_error(Wave::u()) < 1e-5);
    }
}
