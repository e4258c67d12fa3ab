//! Solving to a tolerance on the error, on meshes that the solver chooses.

use zakros_linalg_core::Real;

use super::{Failure, Solver};
use crate::accuracy::{Adaptation, Survey};
use crate::{Error, Mesh, Solution};

impl<T: Real> Solver<T> {
    /// Solves with the problem's own data, refining and grading the mesh until the estimated error
    /// anywhere is at most `tolerance` times the range of `u`. The solver is left set up on the last
    /// mesh. At one of the limits of an [`Adaptation`], it fails with [`Error::Tolerance`].
    ///
    /// ```
    /// use zakros_collocation::{Collocation, Derivative, Equation, Mesh, Problem, Solver};
    ///
    /// // -1e-6 u'' + u' = 1, whose solution is x but for a very thin layer at x = 1.
    /// let equation = Equation::new().term(Derivative::XX, -1e-6).term(Derivative::X, 1.0);
    /// let problem = Problem::new(Mesh::uniform(&[[0.0, 1.0]], &[8])?, equation).source(1.0);
    /// let mut solver: Solver = Collocation::new().build(&problem)?;
    /// assert!((solver.solve_to(1e-6)?.value(&[0.5])? - 0.5).abs() < 1e-6);
    /// # Ok::<(), zakros_collocation::Error>(())
    /// ```
    #[inline(never)]
    pub fn solve_to(&mut self, tolerance: f64) -> Result<Solution<T>, Failure<T>> {
        let (mut adaptation, data) = (Adaptation::new(tolerance)?, self.problem.data().clone());
        self.move_to(Adaptation::first_mesh(&self.problem, &Survey::of(&self.problem))?)?;
        loop {
            let mut solution = self.run(&data, self.zeros()?, true)?;
            let estimate = solution.estimate().expect("an adapting solve has an estimate");
            match adaptation.next(std::slice::from_ref(solution.mesh()), estimate) {
                Ok(None) => {
                    let shortfall = estimate.shortfall(tolerance);
                    solution.warnings.extend(shortfall);
                    return Ok(solution);
                }
                Ok(Some(mut meshes)) => self.move_to(meshes.remove(0))?,
                Err(error) => return Err(Failure { error, solution: Some(Box::new(solution)) }),
            }
        }
    }

    fn move_to(&mut self, mesh: Mesh) -> Result<(), Error> {
        if mesh != self.problem.mesh {
            *self = Self::new(
                self.settings,
                &self.problem.clone().with_mesh(mesh),
                self.monitor.clone(),
            )?;
        }
        Ok(())
    }
}
