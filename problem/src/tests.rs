//! The crate as a Rust program uses it. The command's tests cover the files themselves.

use std::ops::ControlFlow;

use zakros::collocation::{Field, Mesh};

use crate::*;

const WALL: &str = r#"
equation = "-u_xx = 0"
[boundary]
x_min = "u = 0"
x_max = "u = 1"
[[subdomain]]
domain = [0, 1]
elements = 2
[[subdomain]]
domain = [1, 2]
elements = 3
conductivity = 3
"#;

const WAVE: &str = r#"
domain = [[0, 1], [0, 1]]
elements = 4
equation = "-u_xx - u_yy + x*y*u = auto"
exact = "sin(3*x) * exp(y)"
"#;

#[test]
fn a_file_is_solved_evaluated_and_saved() -> Result<(), Box<dyn std::error::Error>> {
    let solved = ProblemFile::parse(WALL)?.solve(&Settings::new())?;
    for (x, u) in [(0.5, 0.375), (1.0, 0.75), (1.5, 0.875)] {
        assert!((solved.value(&[x])? - u).abs() < 1e-8);
    }
    assert!(solved.value(&[2.5]).is_err() && solved.value(&[0.5, 0.5]).is_err());

    let folder = tempfile::tempdir()?;
    let out = SolutionFile::new(folder.path().join("wall.csv"))?;
    out.save(&solved.pieces)?;
    let short = Piece::of_nodes(Mesh::uniform(&[[0.0, 1.0]], &[4])?, vec![0.0; 3]);
    assert!(out.save(&[]).is_err() && out.save(&[short]).is_err());
    assert_eq!(std::fs::read_to_string(out.path())?.lines().count(), 1 + 3 + 4);
    Ok(())
}

#[test]
fn a_refinement_observes_the_fourth_order() -> Result<(), Error> {
    let solved = ProblemFile::parse(WAVE)?.solve(&Settings::new().elements(&[8]).refine(2))?;
    assert_eq!(Vec::from_iter(solved.levels.iter().map(|level| level.elements[0][0])), [8, 16, 32]);
    assert!((solved.levels[2].order.unwrap() - 4.0).abs() < 0.1);
    Ok(())
}

#[test]
fn a_solve_that_stops_short_is_a_failure_with_its_iterate() -> Result<(), Error> {
    let (file, large) = (ProblemFile::parse(WAVE)?, Settings::new().elements(&[32]));
    let stopping = large.clone().monitor(|_| ControlFlow::Break(()));
    for (settings, reason) in [(large.max_iter(1), "iteration_limit"), (stopping, "interrupted")] {
        let Failure { error, unsolved } = file.solve(&settings).unwrap_err();
        let unsolved = unsolved.unwrap();
        assert!(matches!(error, Error::NotSolved(_)) && unsolved.pieces.len() == 1);
        assert_eq!(unsolved.record.reason, reason);
    }
    Ok(())
}

#[test]
fn a_mistake_is_an_error_with_its_place() {
    let broken = ProblemFile::parse(&WAVE.replace("sin", "sine")).unwrap_err();
    assert!(broken.to_string().starts_with("the problem, line 5, column 10"), "{broken}");
    let message = Formula::parse("1 + y", 1).err().unwrap().to_string();
    assert!(message.starts_with("at character 5"), "{message}");
    assert!(Formula::parse("1", 0).is_err() && Formula::parse("1", 4).is_err());
}

#[test]
fn a_formula_is_constant_along_an_axis_that_it_lacks() -> Result<(), Error> {
    let mut values = [0.0; 6];
    Formula::parse("2*x", 1)?.fill(&[&[1.0, 2.0], &[5.0, 6.0, 7.0]], &mut values);
    assert_eq!(values, [2.0, 2.0, 2.0, 4.0, 4.0, 4.0]);
    Ok(())
}

fn solved(text: &str, settings: &Settings) -> Result<Solved, Error> {
    Ok(ProblemFile::parse(text)?.solve(settings)?)
}

#[test]
fn a_thin_insulating_layer_is_noticed_and_resolved() -> Result<(), Error> {
    let exact = 0.25 / (1.0 + std::f64::consts::PI.sqrt());
    for (domain, point) in [("[[0, 1]]", &[0.25][..]), ("[[0, 1], [0, 1]]", &[0.25, 0.5])] {
        let text = format!(
            "domain = {domain}\nelements = 10\nequation = 'div(k*grad(u)) = 0'\n\
             parameters.k = '1/(1 + exp(-((x - 0.43)/1e-5)^2)/1e-5)'\n\
             boundary = {{ all = 'u_n = 0', x_min = 'u = 0', x_max = 'u = 1' }}"
        );
        let coarse = solved(&text, &Settings::new())?.record;
        // The largest error is 0.36.
        assert!(
            coarse.estimated_error.is_some_and(|error| (0.036..3.6).contains(&error)),
            "{coarse:?}"
        );
        assert!(coarse.warnings[0].contains("too coarse near"), "{coarse:?}");
        let fine = solved(&text, &Settings::new().tolerance(1e-4))?;
        assert!(fine.pieces[0].shape()[1] <= 41, "nothing varies along y: {:?}", fine.pieces);
        assert!((fine.value(point)? - exact).abs() < 1e-4);
    }
    Ok(())
}

#[test]
fn a_known_flux_that_jumps_across_a_slanted_line_is_no_success() -> Result<(), Error> {
    let text = "domain = [[0, 1], [0, 1]]\nelements = 8\nequation = 'diff(u_x + step(x + y - 1), x) + u_yy = 0'";
    let record = solved(text, &Settings::new())?.record;
    assert!(
        record.warnings[0].starts_with("the solution is wrong") && record.estimated_error.is_none()
    );
    assert!(solved(text, &Settings::new().tolerance(1e-3)).is_err());
    Ok(())
}

#[test]
fn a_report_finds_a_peak_inside_an_element_and_doubts_a_singular_integral() -> Result<(), Error> {
    let lines =
        "[report]\npeak = 'maximum(sin(100*x)*x)'\narea = 'integral(x)'\npole = 'integral(1/x)'";
    let Solved { report, record, .. } = solved(&[WAVE, lines].concat(), &Settings::new())?;
    assert!((report[0].1 - 0.958238).abs() < 1e-6, "{report:?}");
    assert!(
        matches!(&record.warnings[..], [only] if only.contains("`pole` of [report] has not settled"))
    );
    Ok(())
}
