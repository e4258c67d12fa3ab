//! When `auto` gives up on a pair that is converging too slowly.

/// The iterations that a candidate gets, at a time, while a stronger one is waiting.
const ROUND: usize = 250;
/// A candidate that is on course to converge in this many more is left to finish.
const PATIENCE: f64 = 1000.0;
/// The work left is first foreseen after this many iterations, and then after every few.
const FIRST_LOOK: usize = 8;
const LOOK_EVERY: usize = 4;
/// The natural logarithm of the reduction that the estimate of the error will still ask for.
const ESTIMATE: f64 = 10.0;

/// Given the iterations spent and those foreseen, says whether another way is now cheaper.
pub(super) type Rival<'r> = &'r mut (dyn FnMut(f64, f64) -> bool + Send);

/// Watches the solves of one pair.
pub(super) struct Pace<'r> {
    /// Whether a pair that makes little headway is given up, whatever the cost of the next.
    is_impatient: bool,
    rival: Option<Rival<'r>>,
    /// The iterations of all its solves so far.
    spent: usize,
    /// The goal of the solve at hand, and its residual after each iteration.
    goal: f64,
    history: Vec<f64>,
}

impl<'r> Pace<'r> {
    pub fn new(is_impatient: bool, rival: Option<Rival<'r>>) -> Self {
        Self { is_impatient, rival, spent: 0, goal: 0.0, history: Vec::new() }
    }

    /// Begins a solve that is to bring the relative residual down to `goal`.
    pub fn start(&mut self, goal: f64) {
        self.goal = goal.max(f64::EPSILON);
        self.history.clear();
    }

    pub fn is_too_slow(&mut self, residual: f64) -> bool {
        if !self.is_impatient && self.rival.is_none() {
            return false;
        }
        let done = self.history.len();
        self.history.push(residual);
        self.spent += usize::from(done > 0);
        let is_due = |every: usize| done >= FIRST_LOOK && done.is_multiple_of(every);
        self.is_impatient && is_due(ROUND) && self.is_stuck()
            || is_due(LOOK_EVERY) && self.is_outdone()
    }

    fn is_stuck(&self) -> bool {
        let (before, now) =
            (lowest(&self.history[..self.history.len() - ROUND]), lowest(&self.history));
        (before / now).ln() * PATIENCE < (now / self.goal).ln() * ROUND as f64
    }

    /// The rate is that of the later half of the solve, since CG's residual often rises at first.
    fn is_outdone(&mut self) -> bool {
        let done = self.history.len() - 1;
        let [before, now] = [done / 2, done].map(|end| lowest(&self.history[end - end / 4..=end]));
        let rate = ((before / now).ln() / (done / 2) as f64).max(1e-9);
        let estimate = if self.spent == done { ESTIMATE } else { 0.0 };
        let left = ((now / self.goal).ln().max(0.0) + estimate) / rate;
        self.rival.as_mut().is_some_and(|rival| rival(self.spent as f64, left))
    }
}

fn lowest(residuals: &[f64]) -> f64 {
    residuals.iter().copied().fold(f64::INFINITY, f64::min)
}
