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
