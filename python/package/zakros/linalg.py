"""SciPy's iterative solvers, with their signatures, return values and callbacks.

Replace `from scipy.sparse.linalg import gmres` by `from zakros.linalg import gmres`. `info` is 0 only if the residual, recomputed from x, passes
`norm(b - A @ x) <= max(rtol * norm(b), atol)`. Otherwise it is positive, or negative after a breakdown of a method for which SciPy has such codes.
A and M may also be functions of a vector. The manual's page on Python lists the differences from SciPy.
"""

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._arrays import Array, common_type, count, dense, packed, real, vector
from ._errors import InputError
from ._operands import Operand, complex_if
from ._options import Options, keywords

__all__ = ["LinearOperator", "aslinearoperator", "bicg", "bicgstab", "cg", "cgs", "gmres", "lsqr", "minres", "qmr", "tfqmr"]

Callback = Callable[[Any], object]
Result = tuple[Array, int]

# SciPy's code for a vanishing inner product, which we give for any breakdown.
BREAKDOWN = -10
BREAKDOWNS = {"breakdown", "indefinite_preconditioner", "non_finite"}
LSQR_CODES = {
    "exact": 0, "consistent": 1, "least_squares": 2, "condition_limit": 3,
    "consistent_to_rounding": 4, "least_squares_to_rounding": 5, "stagnation": 6, "iteration_limit": 7,
}


class _System:
    """A, b, x0 and the preconditioners, checked and in one type."""

    def __init__(self, A: Any, b: ArrayLike, x0: Any, is_square: bool = True, **preconditioners: Any) -> None:
        b = np.atleast_1d(dense("b", b))
        self.a = a = Operand("A", A, size=len(b))
        if is_square and a.shape[0] != a.shape[1]:
            raise InputError(f"A must be square, but has the shape {a.shape}")
        self.size, b = a.shape[1], vector("b", b, a.shape[0])
        if is_square and hasattr(A, "psolve") and all(m is None for m in preconditioners.values()):
            preconditioners = {"M": LinearOperator(a.shape, A.psolve, getattr(A, "rpsolve", None), dtype=a.dtype)}
        self.factors = [Operand(name, m, self.size).as_factor_of(a) for name, m in preconditioners.items() if m is not None]
        # As in SciPy, the result is in single precision only if both A and b are.
        types = [common_type(b.dtype), complex_if(self.factors)] + ([] if a.function else [common_type(a.dtype)])
        self.dtype = dtype = common_type(*types)
        if isinstance(x0, str):
            if x0 != "Mb":
                raise InputError(f'x0 must be a vector or "Mb", not {x0!r}')
            x0 = b
            for factor in self.factors:
                x0 = factor.times(np.array(x0, dtype))
        x0 = None if x0 is None else packed("x0", vector("x0", x0, self.size), dtype)
        self.native = {"a": a.native(dtype), "shift": 0.0, "factors": [m.native(dtype) for m in self.factors], "b": packed("b", b, dtype), "x0": x0}

    def limit(self, maxiter: int | None, per_unknown: int = 10) -> int:
        return per_unknown * self.size if maxiter is None else count("maxiter", maxiter)

    def solve(self, method: str, options: Options, monitor: Any = None, observer: Any = None) -> tuple[Array, dict[str, Any]]:
        return _native.iterate(self.native, keywords(method, "none", options), monitor, observer)[0]

    def result(self, method: str, options: Options, callback: Callback | None, show: bool = False) -> Result:
        x, account = self.solve(method, options, _show if show else None, None if callback is None else lambda _, xk: callback(xk))
        if show:
            print(f"{method}: {account['message']}")
        if account["reason"] in BREAKDOWNS and method != "cg":
            return x, BREAKDOWN
        return x, 0 if account["converged"] else max(account["iterations"], 1)


def _show(iteration: int, residual: float) -> None:
    if iteration <= 10 or iteration % 10 == 0:
        print(f"{iteration:8} {residual:11.3e}" if iteration else f"{'step':>8} {'residual':>11}")


def _plain(method: str, system: _System, rtol: float, atol: float, maxiter: int | None, callback: Callback | None, show: bool = False) -> Result:
    return system.result(method, {"rtol": rtol, "atol": atol, "max_iter": system.limit(maxiter)}, callback, show)


def cg(A: Any, b: ArrayLike, x0: Any = None, *, rtol: float = 1e-5, atol: float = 0.0, maxiter: int | None = None, M: Any = None,
       callback: Callback | None = None) -> Result:
    """Conjugate gradients, for a Hermitian definite A and M. Returns x and info, and calls `callback(xk)` after each iteration."""
    return _plain("cg", _System(A, b, x0, M=M), rtol, atol, maxiter, callback)


def bicg(A: Any, b: ArrayLike, x0: Any = None, *, rtol: float = 1e-5, atol: float = 0.0, maxiter: int | None = None, M: Any = None,
         callback: Callback | None = None) -> Result:
    """Biconjugate gradients, which need the adjoints of A and M. Returns x and info, and calls `callback(xk)` after each iteration."""
    return _plain("bicg", _System(A, b, x0, M=M), rtol, atol, maxiter, callback)


def bicgstab(A: Any, b: ArrayLike, x0: Any = None, *, rtol: float = 1e-5, atol: float = 0.0, maxiter: int | None = None, M: Any = None,
             callback: Callback | None = None) -> Result:
    """Stabilised biconjugate gradients. Returns x and info, and calls `callback(xk)` after each iteration."""
    return _plain("bicgstab", _System(A, b, x0, M=M), rtol, atol, maxiter, callback)


def cgs(A: Any, b: ArrayLike, x0: Any = None, *, rtol: float = 1e-5, atol: float = 0.0, maxiter: int | None = None, M: Any = None,
        callback: Callback | None = None) -> Result:
    """Conjugate gradients squared. Returns x and info, and calls `callback(xk)` after each iteration."""
    return _plain("cgs", _System(A, b, x0, M=M), rtol, atol, maxiter, callback)


def qmr(A: Any, b: ArrayLike, x0: Any = None, *, rtol: float = 1e-5, atol: float = 0.0, maxiter: int | None = None, M1: Any = None, M2: Any = None,
        callback: Callback | None = None) -> Result:
    """The quasi-minimal residual method, preconditioned by M2 @ M1. It needs adjoints. Returns x and info, and calls `callback(xk)` after each iteration."""
    return _plain("qmr", _System(A, b, x0, M1=M1, M2=M2), rtol, atol, maxiter, callback)


def tfqmr(A: Any, b: ArrayLike, x0: Any = None, *, rtol: float = 1e-5, atol: float = 0.0, maxiter: int | None = None, M: Any = None,
          callback: Callback | None = None, show: bool = False) -> Result:
    """Transpose-free QMR. Returns x and info. `show` prints the progress.

    As in SciPy, `maxiter` and `info` count half-steps. They are taken in pairs, and `callback(xk)` is called after each pair.
    """
    system = _System(A, b, x0, M=M)
    halves = min(system.limit(None), 10_000) if maxiter is None else count("maxiter", maxiter)
    x, info = _plain("tfqmr", system, rtol, atol, (halves + 1) // 2, callback, show)
    return x, max(min(2 * info, halves), 1) if info > 0 else info


def minres(A: Any, b: ArrayLike, x0: Any = None, *, rtol: float = 1e-5, shift: float = 0.0, maxiter: int | None = None, M: Any = None,
           callback: Callback | None = None, show: bool = False, check: bool = False) -> Result:
    """The minimal residual method for (A - shift I) x = b, with a Hermitian A and a definite M.

    Returns x and info, and calls `callback(xk)` after each iteration. `show` prints the progress, and `check` tests A and M for symmetry first.
    """
    system = _System(A, b, x0, M=M)
    for operand, native in zip([system.a, *system.factors], [system.native["a"], *system.native["factors"]], strict=True):
        if check and not _native.is_hermitian(native, np.empty(0, system.dtype)):
            raise InputError(f"{operand.name} is not symmetric")
    system.native["shift"] = real("shift", shift)
    return system.result("minres", {"rtol": rtol, "max_iter": system.limit(maxiter, per_unknown=5)}, callback, show)


def gmres(A: Any, b: ArrayLike, x0: Any = None, *, rtol: float = 1e-5, atol: float = 0.0, restart: int | None = None, maxiter: int | None = None,
          M: Any = None, callback: Callback | None = None, callback_type: Literal["x", "pr_norm", "legacy"] | None = None) -> Result:
    """GMRES, restarted after `restart` iterations (20). Returns x and info. `maxiter` counts restart cycles.

    With `callback_type` "x", the callback gets the iterate after each cycle. With "pr_norm" it gets the relative residual after each iteration.
    "legacy", the default, is the same, but makes `maxiter` count iterations.
    """
    if callback_type not in (None, "x", "pr_norm", "legacy"):
        raise InputError(f'callback_type must be "x", "pr_norm" or "legacy", not {callback_type!r}')
    if callback is not None and callback_type is None:
        warnings.warn('without a callback_type, maxiter counts iterations and not cycles; pass "legacy" to keep that', DeprecationWarning, stacklevel=2)
    system, kind = _System(A, b, x0, M=M), None if callback is None else callback_type or "legacy"
    cycle = max(min(20 if restart is None else count("restart", restart, least=1), system.size), 1)
    unit, shown = 1 if kind == "legacy" else cycle, 0

    def monitor(iteration: int, residual: float) -> None:
        if callback is not None and iteration > 0:
            callback(residual)

    def observer(iteration: int, xk: Array) -> None:
        nonlocal shown
        if callback is not None and iteration % cycle == 0:
            shown = iteration
            callback(xk)

    options: Options = {"rtol": rtol, "atol": atol, "restart": cycle, "max_iter": unit * system.limit(maxiter)}
    x, account = system.solve("gmres", options, monitor if kind in ("pr_norm", "legacy") else None, observer if kind == "x" else None)
    if callback is not None and kind == "x" and account["iterations"] > shown:
        callback(x.copy())
    return x, 0 if account["converged"] else max(-(-account["iterations"] // unit), 1)


def lsqr(A: Any, b: ArrayLike, damp: float = 0.0, atol: float | None = 1e-6, btol: float | None = 1e-6, conlim: float = 1e8, iter_lim: int | None = None,
         show: bool = False, calc_var: bool = False, x0: ArrayLike | None = None,
         ) -> tuple[Array, int, int, float, float, float, float, float, float, Array]:
    """Minimises `norm(b - A @ x)**2 + damp**2 * norm(x - x0)**2`, for an A of any shape.

    `atol` and `btol` are the relative errors in A and b. Returns x, istop, itn, r1norm, r2norm, anorm, acond, arnorm, xnorm and var, as SciPy does.
    `istop` is 1 if x solves A x = b within those errors, 2 if it solves the least-squares problem, and 0 if the guess is exact. 4 and 5 are as 1 and 2,
    to rounding. The failures are 3 for `conlim`, 6 if rounding stopped it, and 7 for `iter_lim`.
    """
    system = _System(A, b, x0, is_square=False)
    limits = {
        "damp": abs(real("damp", damp)),
        "atol": 1e-6 if atol is None else real("atol", atol),
        "btol": 1e-6 if btol is None else real("btol", btol),
        "conlim": real("conlim", conlim),
        "iter_lim": 2 * system.size if iter_lim is None else count("iter_lim", iter_lim),
        "calc_var": bool(calc_var),
    }
    if show:
        _show(0, 1.0)
    x, ending, iterations, (r1norm, r2norm, anorm, acond, arnorm, xnorm), var = _native.least_squares(system.native, limits, _show if show else None)
    if show:
        print(f"lsqr: {ending.replace('_', ' ')} after {iterations} iterations")
    return x, LSQR_CODES[ending], iterations, r1norm, r2norm, anorm, acond, arnorm, xnorm, var if calc_var else np.zeros(system.size)
