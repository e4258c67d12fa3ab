"""What a solve returns, raises and tells its monitor."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import norm

from ._arrays import Array
from ._errors import AccuracyWarning, ConvergenceError, SingularError


class Progress(NamedTuple):
    """What a monitor is told before the first iteration and after each one. The residual is the method's own estimate."""

    iteration: int
    relative_residual: float


Monitor = Callable[[Progress], object]


def listener(monitor: Monitor | None) -> Callable[[int, float], bool] | None:
    """Only `True` stops the solve, so that a monitor may end with a call such as `file.write`."""
    if monitor is None:
        return None
    if not callable(monitor):
        raise TypeError(f"monitor must be a function, not {type(monitor).__name__}")

    def listen(iteration: int, residual: float) -> bool:
        answer = monitor(Progress(iteration, residual))
        return answer is True or answer is np.True_

    return listen


@dataclass(frozen=True, repr=False)
class Report:
    """How a solve ended. Its residuals are recomputed from x.

    Attributes:
        converged: Whether x passed its test.
        reason: A fixed word for why it ended, such as "converged", "iteration_limit" or "stagnation".
        message: The same in a sentence.
        iterations: The iterations of the pair that gave x.
        residual_norm: |b - A x|.
        relative_residual: |b - A x| / |b|.
        estimated_error: An estimate of max |x - x*| / max |x*|, or None if none was made.
        warnings: Reasons to trust x less than its residual suggests.
        imbalance: The share of b that a null space left out of reach, or None if there is no null space.
        method, precond: The pair that gave x.
        setup_seconds, solve_seconds: The times of all the pairs that were tried.
        attempts: Each of those pairs, with its result and the reason for trying it.
    """

    converged: bool
    reason: str
    message: str
    iterations: int
    residual_norm: float
    relative_residual: float
    estimated_error: float | None
    warnings: list[str]
    imbalance: float | None
    method: str
    precond: str
    setup_seconds: float
    solve_seconds: float
    attempts: list[str]

    def __str__(self) -> str:
        return f"{self.method} + {self.precond}: {self.message}"

    def __repr__(self) -> str:
        return f"<Report {self}>"


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """A solve that met its test.

    Attributes:
        x: The solution, with a column for each column of b.
        reports: The report of each column.
    """

    x: Array
    reports: list[Report]

    @property
    def report(self) -> Report:
        """The report, or with several right sides the one with the largest error."""
        return worst(self.reports)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.x, dtype) if copy else np.asarray(self.x, dtype)

    def __repr__(self) -> str:
        return f"<Solution of shape {self.x.shape}, {self.x.dtype}; {self.report}>"


def worst(reports: list[Report]) -> Report:
    return max(reports, key=lambda report: (not report.converged, report.estimated_error or 0.0, report.relative_residual))


def warn(sentences: list[str], stacklevel: int) -> None:
    for sentence in dict.fromkeys(sentences):
        warnings.warn(sentence, AccuracyWarning, stacklevel=stacklevel + 1)


def joined(parts: list[Report], b: Array) -> Report:
    """The report of a complex right side, from those of its real and imaginary parts, which are the rows of `b`."""
    report, residual, size = worst(parts), math.hypot(*(part.residual_norm for part in parts)), float(norm(b.astype(float).ravel()))
    return replace(
        report,
        message=f"{parts[0].message} for the real part; {parts[1].message} for the imaginary part",
        iterations=max(part.iterations for part in parts),
        residual_norm=residual,
        relative_residual=residual / size if size else residual,
        warnings=list(dict.fromkeys(parts[0].warnings + parts[1].warnings)),
    )


def conclude(answers: list[tuple[Array, dict[str, Any]]], is_vector: bool, parts: Array | None = None) -> Solution:
    """Raises unless every right side was solved. If each was solved as a real and an imaginary part, those are the rows of `parts`."""
    is_singular = any([account.pop("is_singular") for _, account in answers])
    solved, reports = [x for x, _ in answers], [Report(**account) for _, account in answers]
    if parts is not None:
        solved = [re + 1j * im for re, im in zip(solved[::2], solved[1::2], strict=True)]
        reports = [joined(reports[k : k + 2], parts[k : k + 2]) for k in range(0, len(reports), 2)]
    solution = Solution(solved[0] if is_vector else np.stack(solved).T, reports)
    if not solution.report.converged:
        place = "" if is_vector else f"column {reports.index(solution.report)} of b: "
        cause = "the matrix is singular; " if is_singular else ""
        raise (SingularError if is_singular else ConvergenceError)(f"{place}{cause}{solution.report}", solution.x, solution.report)
    warn([sentence for report in reports for sentence in report.warnings], stacklevel=3)
    return solution
