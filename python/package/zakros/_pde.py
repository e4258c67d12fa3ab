"""Elliptic equations, from problem files."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, count, dense, packed, real
from ._errors import ConvergenceError, InputError
from ._options import word
from ._results import warn

# One byte more than a problem file may hold, so that the reader refuses a longer one.
READ_BYTES = (16 << 20) + 1


class Box(NamedTuple):
    """The solution on one box: `u[i, j]` is its value at `(nodes[0][i], nodes[1][j])`."""

    nodes: tuple[Array, ...]
    u: Array


class PdeResult:
    """The solution of a problem file. Call it with one coordinate for each axis to evaluate it anywhere.

    Attributes:
        boxes: The solution on each box, in the order of the file.
        report: The value of each line of the file's [report].
        estimated_error: An estimate of the largest error, in the units of u, or None if none was made.
        warnings: Reasons to doubt the solution.
        converged, reason, message, iterations: As in a `Report`.
        unknowns: The size of the linear system.
        solver: The name of the solver of a box.
    """

    def __init__(self, solved: _native.Solved) -> None:
        summary, self._solved = solved.summary(), solved
        self.boxes = [Box(tuple(nodes), u.reshape([len(axis) for axis in nodes])) for nodes, u in solved.boxes()]
        self.report: dict[str, float] = dict(summary["report"])
        self.estimated_error: float | None = summary["estimated_error"]
        self.warnings: list[str] = summary["warnings"]
        self.converged: bool = summary["converged"]
        self.reason: str = summary["reason"]
        self.message: str = summary["message"]
        self.iterations: int = summary["iterations"]
        self.unknowns: int = summary["unknowns"]
        self.solver: str = summary["solver"]

    @property
    def u(self) -> Any:
        """The values at the nodes, with an index for each axis. For several boxes, a list with such an array for each."""
        return self.boxes[0].u if len(self.boxes) == 1 else [box.u for box in self.boxes]

    @property
    def nodes(self) -> Any:
        """A tuple with the nodes along each axis. For several boxes, a list with such a tuple for each."""
        return self.boxes[0].nodes if len(self.boxes) == 1 else [box.nodes for box in self.boxes]

    def __call__(self, *coordinates: ArrayLike, outside: float | None = None) -> Any:
        """u at these points, which broadcast as in NumPy. A point outside the region is an error, unless `outside` gives a value for it."""
        if not self.boxes or len(coordinates) != len(self.boxes[0].nodes):
            raise TypeError(f"one coordinate is needed for each of {len(self.boxes[0].nodes) if self.boxes else 0} axes, not {len(coordinates)}")
        axes = np.broadcast_arrays(*(dense("a coordinate", axis) for axis in coordinates))
        points = packed("a coordinate", np.stack(axes, axis=-1).reshape(-1, len(axes)), np.float64)
        values = self._solved.values(points)
        missed = np.isnan(values)
        if outside is None and missed.any():
            raise InputError(f"{tuple(points[missed][0].tolist())} is outside the region; pass outside=nan to allow such points")
        values[missed] = outside
        return values.reshape(axes[0].shape)[()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the nodal values as .vtk, .npy or .csv. If that fails, any earlier file is left as it was."""
        self._solved.save(path)

    def __repr__(self) -> str:
        error = "" if self.estimated_error is None else f", estimated error {self.estimated_error:.1e}"
        lines = "".join(f", {name} = {value:.7g}" for name, value in self.report.items())
        return f"<PdeResult of {self.unknowns:,} unknowns: {self.message}{error}{lines}>"


def pde(
    problem: str | os.PathLike[str],
    /,
    *,
    elements: int | Sequence[int] | None = None,
    tolerance: float | None = None,
    estimate: bool = True,
    solver: str = "auto",
    scheme: str = "auto",
    rtol: float | None = None,
    max_iter: int | None = None,
    parameters: Mapping[str, float | str] | None = None,
    **values: float | str,
) -> PdeResult:
    """Solves a problem file, as `zakros pde` does.

    Args:
        problem: The path of the file, or its text.
        elements: A uniform mesh in place of the file's: one number for all axes, or one for each.
        tolerance: Refines the mesh until the estimated error is at most this share of the range of u.
        estimate: Whether to estimate the error.
        solver, scheme, rtol, max_iter: As the command's options of those names.
        parameters: As `values`, for a parameter that has the name of an argument.
        **values: Numbers or formulas for the file's [parameters], such as `k=60`.

    Raises:
        InputError: The file has a fault. The message shows its line.
        ConvergenceError: It was not solved, or not to the tolerance. The exception's `report` is the last `PdeResult`.

    Warns:
        AccuracyWarning: The mesh is too coarse, or the problem may be wrongly stated.
    """
    if isinstance(problem, str) and ("\n" in problem or "=" in problem and not os.path.exists(problem)):
        name, contents = "the problem", problem.encode()
    else:
        with open(os.fspath(problem), "rb") as file:
            name, contents = os.fsdecode(problem), file.read(READ_BYTES)
    settings = {**(parameters or {}), **values}
    keywords = {
        "parameters": [(key, value if isinstance(value, str) else repr(real(key, value))) for key, value in settings.items()],
        "elements": [] if elements is None else [count("elements", one, least=1) for one in np.atleast_1d(elements).tolist()],
        "tolerance": None if tolerance is None else real("tolerance", tolerance),
        "estimate": bool(estimate),
        "solver": word("solver", solver),
        "scheme": word("scheme", scheme),
        "rtol": None if rtol is None else real("rtol", rtol),
        "max_iter": None if max_iter is None else count("max_iter", max_iter),
    }
    result = PdeResult(_native.solve_problem(contents, name, keywords))
    if not result.converged:
        raise ConvergenceError("; ".join([result.message, *result.warnings]), result.u if result.boxes else None, result)
    warn(result.warnings, stacklevel=2)
    return result
