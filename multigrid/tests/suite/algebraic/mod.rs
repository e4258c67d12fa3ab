mod algebra;
mod convergence;
mod edge_cases;
mod elasticity;
mod elimination;
mod numbering;
mod problems;
mod sharing;
