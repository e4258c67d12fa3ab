//! The README and the manual, whose Rust examples run as doctests.

macro_rules! pages {
    ($($module:ident: $path:literal,)*) => {$(
        #[doc = include_str!(concat!("../", $path))]
        mod $module {}
    )*};
}

pages! {
    readme: "README.md",
    accuracy: "docs/accuracy.md",
    amg: "docs/amg.md",
    architecture: "docs/architecture.md",
    collocation: "docs/collocation.md",
    command_line: "docs/command-line.md",
    direct: "docs/direct.md",
    extending: "docs/extending.md",
    formats: "docs/formats.md",
    limits: "docs/limits.md",
    matrix_market: "docs/matrix-market.md",
    mesh_error: "docs/mesh-error.md",
    multidomain: "docs/multidomain.md",
    multigrid: "docs/multigrid.md",
    performance: "docs/performance.md",
    preconditioners: "docs/preconditioners.md",
    problem_files: "docs/problem-files.md",
    published_solvers: "docs/published-solvers.md",
    singular: "docs/singular.md",
    solvers: "docs/solvers.md",
    sparse: "docs/sparse.md",
}
