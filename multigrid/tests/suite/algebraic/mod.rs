mod algebra;
mod convergence;
mod edge_cases;
mod elasticity;
mod problems;
mod sharing;
