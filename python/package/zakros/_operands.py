"""From the user's matrices, operators and functions to what the compiled code takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._arrays import Array, DType, columns, count, dense, in_range, is_narrowed, packed, vector
from ._errors import InputError


@dataclass(frozen=True)
class Hints:
    """What the user knows of the unknowns."""

    coordinates: Any = None
    block_size: int | None = None
    near_null_space: Any = None
    null_space: Any = None

    def null_vectors(self, length: int, dtype: DType) -> Array | None:
        """The rows that span the null space. The word "constant" gives one row of ones."""
        if isinstance(self.null_space, str):
            if self.null_space != "constant":
                raise InputError(f'null_space must be "constant" or an array, not {self.null_space!r}')
            return np.ones((1, length), dtype)
        return _rows("null_space", self.null_space, length, dtype)

    def native(self, length: int, dtype: DType) -> dict[str, Any]:
        places = None if self.coordinates is None else packed("coordinates", dense("coordinates", self.coordinates), np.float64)
        if places is not None and (places.ndim != 2 or places.shape[1] > 3):
            raise InputError(f"coordinates has the shape {places.shape}, but needs a row of up to 3 numbers for each node or unknown")
        null_space, is_constant = self.null_vectors(length, dtype), isinstance(self.null_space, str)
        return {
            "block_size": None if self.block_size is None else count("block_size", self.block_size),
            "coordinates": None if places is None else (places, places.shape[1]),
            "near_null_space": _rows("near_null_space", self.near_null_space, length, dtype),
            "null_space": None if is_constant else null_space,
            "has_constant_null_space": is_constant,
        }


NO_HINTS = Hints()


def _rows(name: str, vectors: Any, length: int, dtype: DType) -> Array | None:
    return None if vectors is None else packed(name, columns(name, vectors, length), dtype)


class Preconditioner(LinearOperator):  # type: ignore[misc]
    """An approximate inverse, from `zakros.preconditioner`. It is a SciPy `LinearOperator`, and `name` says which it is."""

    def __init__(self, built: _native.Built, name: str, size: int, dtype: DType) -> None:
        super().__init__(dtype, (size, size))
        self._built, self.name = built, name

    def _apply(self, r: Array, adjoint: bool) -> Array:
        if r.dtype.kind == "c" and self.dtype.kind != "c":
            return self._apply(r.real, adjoint) + 1j * self._apply(r.imag, adjoint)
        # A small residual in double precision could vanish in single, so it is scaled to the size of one.
        if is_narrowed(r, self.dtype) and 0 < (size := np.abs(r).max(initial=0)) < np.inf:
            z: Array = self._apply(np.asarray(r / size, self.dtype), adjoint).astype(np.result_type(r, self.dtype))
            return z * float(size)
        return _native.apply(self._built, packed("the vector", np.asarray(r).reshape(-1), self.dtype), adjoint)

    def _matvec(self, r: Array) -> Array:
        return self._apply(r, adjoint=False)

    def _rmatvec(self, r: Array) -> Array:
        return self._apply(r, adjoint=True)

    def __repr__(self) -> str:
        return f"<{self.shape[0]}x{self.shape[1]} {self.name} preconditioner of {self.dtype}>"


class Operand:
    """A sparse or dense matrix, a `LinearOperator` or anything with its `shape` and `matvec`, or a function of a vector.

    A function has no shape of its own, so it is taken to be square, of the order `size`.
    """

    def __init__(self, name: str, value: Any, size: int | None = None) -> None:
        self.name = name
        # Exactly one of these three is set.
        self.entries: Any = None
        self.operator: Any = None
        self.function: Any = None
        self.dtype: DType = np.dtype(bool)
        if hasattr(value, "matvec") and hasattr(value, "shape"):
            self.operator = aslinearoperator(value)
            shape, self.dtype = value.shape, np.dtype(self.operator.dtype or bool)
        elif callable(value) and size is not None:
            self.function, shape = value, (size, size)
        elif callable(value):
            raise TypeError(f"{name} must be a matrix or a LinearOperator here, not a function")
        else:
            self.entries = value if sp.issparse(value) else dense(name, value)
            shape, self.dtype = self.entries.shape, self.entries.dtype
        if len(shape) != 2:
            raise InputError(f"{name} must have two dimensions, but has the shape {shape}")
        self.shape = (int(shape[0]), int(shape[1]))

    def stored(self, dtype: DType, hints: Hints = NO_HINTS) -> _native.Stored:
        """A copy of the entries. SciPy's compressed arrays are read as they are, so that is the only copy."""
        a = self.entries
        if a is None:
            raise TypeError(f"{self.name} must have entries here, so it must be a sparse or dense matrix")
        if not sp.issparse(a):
            a = sp.csr_array(a.astype(np.result_type(a.dtype, dtype), copy=False))
        elif a.format == "coo" and a.dtype != dtype:
            # `tocsr` sums repeated entries in their own type, in which small integers would overflow.
            a = sp.coo_array((a.data.astype(np.result_type(a.dtype, dtype)), (a.row, a.col)), a.shape).tocsr()
        elif a.format not in ("csr", "csc"):
            a = a.tocsr()
        by_columns = a.format == "csc"
        if len(a.indptr) != self.shape[by_columns] + 1:
            raise InputError(f"{self.name}.indptr has {len(a.indptr)} entries, but its shape needs {self.shape[by_columns] + 1}")
        used = slice(max(a.indptr[-1], 0))
        offsets, indices = (packed(self.name, part, np.int32 if part.dtype == np.int32 else np.int64) for part in (a.indptr, a.indices[used]))
        arrays = (offsets, indices, packed(self.name, in_range(self.name, a.data[used], dtype), dtype))
        return _native.store((self.shape[not by_columns], by_columns), arrays, hints.native(self.shape[1], dtype))

    def native(self, dtype: DType, hints: Hints = NO_HINTS) -> Any:
        if self.entries is not None:
            return self.stored(dtype, hints)
        if not (hints.coordinates is None and hints.block_size is None and hints.near_null_space is None):
            raise InputError(f"coordinates, block_size and near_null_space are for multigrid, which needs the entries of {self.name}")
        if isinstance(self.operator, Preconditioner) and self.dtype == dtype and hints.null_space is None:
            return self.operator._built
        rows, cols = self.shape
        product, adjoint = (self.function, None) if self.operator is None else (self.operator.matvec, self.operator.rmatvec)
        return self.shape, self._checked(product, rows, dtype), self._checked(adjoint, cols, dtype), hints.null_vectors(cols, dtype)

    def _checked(self, function: Callable[[Array], Any] | None, length: int, dtype: DType) -> Callable[[Array], Array] | None:
        name = f"the result of {self.name}"
        return None if function is None else lambda x: packed(name, vector(name, function(x), length), dtype)

    def times(self, x: Array) -> Any:
        return self.function(x) if self.function else (self.operator if self.entries is None else self.entries) @ x

    def as_factor_of(self, a: "Operand") -> "Operand":
        """Itself, if it can precondition `a`."""
        if self.shape != (a.shape[1], a.shape[1]):
            raise InputError(f"{self.name} has the shape {self.shape}, but {a.name} needs {(a.shape[1], a.shape[1])}")
        return self


def complex_if(factors: list[Operand]) -> DType:
    """The least type that a system must have for these preconditioners. Their precision does not count."""
    return np.dtype(np.complex64 if any(factor.dtype.kind == "c" for factor in factors) else bool)
