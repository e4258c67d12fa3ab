"""`solve`, and a `Solver` that is set up once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._arrays import Array, DType, columns, common_type, dense, in_range, packed
from ._errors import InputError
from ._operands import Hints, Operand, complex_if
from ._options import Options, keywords
from ._results import Monitor, Solution, conclude, listener


def _sides(shape: tuple[int, int], b: Array, x0: ArrayLike | None) -> tuple[Array, Array | None]:
    """A row for each right side, and for each guess."""
    sides, guesses = columns("b", b, shape[0]), None if x0 is None else columns("x0", x0, shape[1])
    if len(sides) == 0:
        raise InputError("b has no columns")
    if guesses is not None and len(guesses) != len(sides):
        raise InputError(f"x0 has {len(guesses)} columns, but b has {len(sides)}")
    return sides, guesses


def _packed(sides: Array, guesses: Array | None, dtype: DType) -> tuple[Array, Array | None]:
    return packed("b", in_range("b", sides, dtype), dtype), None if guesses is None else packed("x0", guesses, dtype)


def solve(
    A: Any,
    b: ArrayLike,
    *,
    method: str = "auto",
    precond: Any = "auto",
    x0: ArrayLike | None = None,
    coordinates: ArrayLike | None = None,
    block_size: int | None = None,
    near_null_space: ArrayLike | None = None,
    null_space: ArrayLike | None = None,
    monitor: Monitor | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Solves A x = b, or the least-squares problem if A is rectangular.

    By default it chooses the solver from the matrix, and goes on until the estimated error is under 100 times `rtol`. A method or a
    preconditioner of your own choosing may stop on the residual alone, and `report.estimated_error` is then None.

    Args:
        A: A sparse matrix in any format, a dense array, a `LinearOperator`, or a function that returns A x.
        b: A vector, or a column for each of several right sides.
        method: A name such as "cg", "gmres" or "direct". A wrong name is answered with the list.
        precond: A name such as "amg" or "ilu", or None for none. Or an approximate inverse of your own, in any form that A may have.
        x0: A first guess.
        coordinates: For elasticity, a row for each node or each unknown. Multigrid takes the rigid-body modes from them.
        block_size: The consecutive unknowns that make a node. By default it is found from the matrix.
        near_null_space: A column for each vector that A maps nearly to zero, for "sa-amg".
        null_space: "constant", or a column for each vector. The part of b that no x can meet is left out, and given as `report.imbalance`.
        monitor: Called with a `Progress` at each iteration. If it returns True, the solve ends with a `ConvergenceError`.
        **options: `rtol` (1e-8, or 1.2e-5 in single precision), `atol` (0), `max_iter` (10,000), `time_limit` in seconds; and `restart`,
            `omega`, `gamma`, `fill`, `drop` and `cycle`, for the methods and preconditioners that have them.

    Raises:
        InputError: An argument cannot be used.
        SolveError: The system was not solved. The exception holds the last iterate and the report.

    Warns:
        AccuracyWarning: The matrix allows fewer correct digits than were asked for.
    """
    b = dense("b", b)
    a = Operand("A", A, size=len(b) if b.ndim else 1)
    sides, guesses = _sides(a.shape, b, x0)
    factors = [] if precond is None or isinstance(precond, str) else [Operand("precond", precond, a.shape[1]).as_factor_of(a)]
    dtype = common_type(common_type(a.dtype, b.dtype), complex_if(factors))
    sides, guesses = _packed(sides, guesses, dtype)
    request, listen = keywords(method, precond if isinstance(precond, str) else "none", options), listener(monitor)
    operator = a.native(dtype, Hints(coordinates, block_size, near_null_space, null_space))
    if not factors:
        return conclude(_native.choose(operator, sides, guesses, request, listen), b.ndim == 1)
    system = {"a": operator, "shift": 0.0, "factors": [factors[0].native(dtype)]}
    each = [system | {"b": side, "x0": None if guesses is None else guesses[k]} for k, side in enumerate(sides)]
    return conclude([answer for one in each for answer in _native.iterate(one, request, listen, None)], b.ndim == 1)


class Solver:
    """A matrix with its solver set up, for many right sides and for new values. It holds a copy of the matrix.

    The arguments are those of `solve`, but A must have entries, `precond` must be a name, and `x0` and `monitor` go to each solve. It works in
    `dtype`, which is by default that of A. Threads that share a solver take turns.
    """

    def __init__(
        self,
        A: Any,
        *,
        method: str = "auto",
        precond: str | None = "auto",
        dtype: DTypeLike | None = None,
        coordinates: ArrayLike | None = None,
        block_size: int | None = None,
        near_null_space: ArrayLike | None = None,
        null_space: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> None:
        a, request = Operand("A", A), keywords(method, "none" if precond is None else precond, options)
        self.shape, self.dtype = a.shape, common_type(a.dtype if dtype is None else dtype)
        self._check_type(a)
        stored = a.stored(self.dtype, Hints(coordinates, block_size, near_null_space, null_space))
        self._prepared = _native.prepare(stored, np.empty(0, self.dtype), request)
        self._null_space = null_space if null_space is None or isinstance(null_space, str) else np.array(null_space)
        self._names, self._lock, self._is_busy = f"{request['method']} + {request['precond']}", threading.RLock(), False

    def solve(self, b: ArrayLike, *, x0: ArrayLike | None = None, monitor: Monitor | None = None) -> Solution:
        """As `zakros.solve`. Several columns are solved together, which is quicker than one by one."""
        b = dense("b", b)
        sides, guesses = _sides(self.shape, b, x0)
        is_split = b.dtype.kind == "c" and self.dtype.kind != "c"
        if is_split:
            sides, guesses = _real_parts(sides), None if guesses is None else _real_parts(guesses)
        with self._turn():
            answers = self._prepared.solve(*_packed(sides, guesses, self.dtype), self.shape[1], listener(monitor))
        return conclude(answers, b.ndim == 1, sides if is_split else None)

    def update(self, A: Any) -> None:
        """Takes a new matrix of the same shape. If it has the old pattern, the analysis is not repeated.

        The null space and the description of the unknowns carry over. If the matrix is refused, the old one stays.
        """
        a = Operand("A", A)
        if a.shape != self.shape:
            raise InputError(f"A has the shape {a.shape}, but this solver's is {self.shape}")
        self._check_type(a)
        stored = a.stored(self.dtype, Hints(null_space=self._null_space))
        with self._turn():
            self._prepared.update(stored, np.empty(0, self.dtype))

    def _check_type(self, a: Operand) -> None:
        if a.dtype.kind == "c" and self.dtype.kind != "c":
            raise TypeError("A is complex, but this solver is real; make one with dtype=complex")

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            if self._is_busy:
                raise InputError("a solver cannot be used from its own monitor")
            self._is_busy = True
            try:
                yield
            finally:
                self._is_busy = False

    def __repr__(self) -> str:
        return f"<{self.shape[0]}x{self.shape[1]} Solver of {self.dtype}: {self._names}>"


def _real_parts(rows: Array) -> Array:
    return np.stack([rows.real, rows.imag], axis=1).reshape(2 * len(rows), rows.shape[1])
