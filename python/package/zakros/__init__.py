"""Sparse linear solvers that estimate their own error.

`solve` chooses a solver for a SciPy matrix, and `Solver` keeps one for many right sides. `preconditioner` builds one for any iterative solver.
`linalg` has SciPy's iterative solvers under their own names, and `pde` solves an elliptic equation from a problem file.

>>> import zakros
>>> zakros.solve([[2, -1], [-1, 2]], [1, 1]).x.round(12)
array([1., 1.])
"""

from . import _native, linalg
from ._errors import AccuracyWarning, ConvergenceError, InputError, InternalError, SetupError, SingularError, SolveError, ZakrosError
from ._pde import Box, PdeResult, pde
from ._preconditioner import preconditioner
from ._operands import Preconditioner
from ._results import Progress, Report, Solution
from ._solve import Solver, solve
from ._threads import set_threads, threads

__version__ = _native.VERSION
__all__ = [
    "AccuracyWarning", "Box", "ConvergenceError", "InputError", "InternalError", "PdeResult", "Preconditioner", "Progress", "Report", "SetupError",
    "SingularError", "Solution", "SolveError", "Solver", "ZakrosError", "linalg", "pde", "preconditioner", "set_threads", "solve", "threads",
]
