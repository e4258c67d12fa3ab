mod algebra;
mod convergence;
mod edge_cases;
mod problems;
