mod algebra;
mod convergence;
mod edge_cases;
mod elasticity;
mod numbering;
mod problems;
mod sharing;
