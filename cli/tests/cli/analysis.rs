use std::f64::consts::PI;

use super::*;

#[test]
fn compare_gives_one_table_and_one_plot() {
    let folder = Folder::new();
    let pairs = "gallery:poisson2d:20 --method cg,gmres --precond jacobi,ilut --pair sor";
    let ran = folder.run(&format!("compare {pairs} --plot c.svg"));
    assert_eq!((ran.status, ran.out.matches("converged").count()), (0, 4), "{ran:?}");
    assert!(ran.err.contains("left out cg + ilut"));
    let legend = svg_text(&folder.text("c.svg"));
    assert!(["sor + none", "cg + jacobi", "gmres + ilut"].iter().all(|name| legend.contains(name)));

    let runs = folder.run(&format!("compare {pairs} --json")).json(0);
    let alone =
        folder.run("solve gallery:poisson2d:20 --method gmres --precond jacobi --json").json(0);
    assert_eq!(runs["runs"][2]["relative_residual"], alone["relative_residual"]);
    folder.run("compare gallery:convection2d:20 --max-iter 1 --json").json(1);
}

#[test]
fn spectrum_finds_the_eigenvalues_of_the_jacobi_iteration() {
    let folder = Folder::new();
    let json =
        folder.run("spectrum gallery:poisson1d:15 --precond jacobi --plot s.svg --json").json(0);
    let is = |key: &str, value: f64| (json[key].as_f64().unwrap() / value - 1.0).abs() < 1e-6;
    let (sin, cos) = (PI / 16.0).sin_cos();
    assert!(
        is("spectral_radius", 1.0 + cos) && is("condition_estimate", (1.0 + cos) / (1.0 - cos)),
        "{json}"
    );
    assert!(is("optimal_omega", 2.0 / (1.0 + sin)), "{json}");
    assert_eq!(folder.text("s.svg").matches("<circle").count(), 15);
}

#[test]
fn spectrum_shows_complex_values() {
    let folder = Folder::new().with("a.mtx", format!("{BANNER}2 2 2\n1 2 2\n2 1 -2\n"));
    assert!(folder.run("spectrum a.mtx").out.contains("-2.0000e0 to 2.0000e0"));
    assert_eq!(folder.run("spectrum a.mtx --precond jacobi").status, 1);
}
