"""The exceptions and the warning."""

from typing import Any

import numpy as np


class ZakrosError(Exception):
    """The base of this package's exceptions."""


class InputError(ZakrosError, ValueError):
    """An argument cannot be used, for example because sizes disagree or an entry is NaN."""


class SolveError(ZakrosError, np.linalg.LinAlgError):
    """The input is sound, but was not solved.

    `x` is the last iterate, and `report` its `Report`. After `pde` they are the nodal values and the `PdeResult`. Both are `None` if no iteration ran.
    """

    def __init__(self, message: str, x: Any = None, report: Any = None) -> None:
        super().__init__(message)
        self.x, self.report = x, report


class ConvergenceError(SolveError):
    """The iteration ended without meeting its test. `report.reason` says why."""


class SingularError(SolveError):
    """The matrix was shown to be singular, and no solution was found."""


class SetupError(SolveError):
    """A preconditioner or a factorisation could not be built, or lacks something that the method needs."""


class InternalError(ZakrosError, RuntimeError):
    """A fault in Zakros itself."""


class AccuracyWarning(RuntimeWarning):
    """The answer passed its test, but may have fewer correct digits than that suggests."""
