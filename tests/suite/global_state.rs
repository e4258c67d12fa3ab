//! What another crate of the same program may do to the libraries that we share with it.

use zakros::contract::Contract;
use zakros::prelude::*;

use crate::{random, stored};

#[test]
fn nothing_reads_the_global_parallelism_of_faer() {
    // This holds for every other test of the binary from here on, too.
    faer::disable_global_parallelism();
    let a = stored("convection2d:20");
    Gmres::new().solve(&a, &mut Amg::new().build(&a).unwrap(), &random(400)).unwrap();
    Contract::new().cases(1).least_squares::<f64>(&Lsqr::new()).unwrap();
    SparseLu::new(&a).unwrap();
    SparseCholesky::new(&stored("poisson3d:12")).unwrap();
    let rotation = [0.0, -1.0, 1.0, 0.0];
    assert_eq!(zakros::dense::eigenvalues(2, &rotation).unwrap()[0].im.abs(), 1.0);
    assert_eq!(zakros::dense::eigenvalues(1, &[Complex::new(0.0, 2.0)]).unwrap()[0].im, 2.0);
    assert_eq!(zakros::dense::symmetric_eigenvalues(1, &[3.0]).unwrap(), [3.0]);

    // Coefficients that vary along each axis make the transform solver find dense eigenvectors.
    let file = zakros_problem::ProblemFile::parse(SEPARABLE).unwrap();
    let solved = file.solve(&zakros_problem::Settings::new()).unwrap();
    assert_eq!(solved.solver, "transform");
}

const SEPARABLE: &str = r#"
domain = [[0, 1], [0, 1]]
elements = 8
equation = "-(1 + x)*u_xx - (1 + y)*u_yy = 1"
"#;
