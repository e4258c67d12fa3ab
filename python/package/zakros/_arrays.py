"""Checks of numbers and dense arrays, and the choice of a float type."""

import operator
import sys
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[Any]
DType = np.dtype[Any]


def count(name: str, value: Any, least: int = 0) -> int:
    """A whole number. A float such as 1e4 will do."""
    whole = int(value) if isinstance(value, float) and value.is_integer() else value
    try:
        number = operator.index(whole)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    return min(number, sys.maxsize)


def real(name: str, value: Any) -> float:
    if isinstance(value, str) or np.ndim(value) or np.iscomplexobj(value) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    return float(value)


def dense(name: str, value: Any) -> Array:
    """An array of numbers, which is not copied if it is one already."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; say what they stand for with `filled`")
    if isinstance(value, str):
        way = "`zakros.preconditioner(A, name)` builds a preconditioner, and `zakros convert` turns a file into .npz"
        raise TypeError(f"{name} must hold numbers, but it is the text {value!r}; {way}")
    if hasattr(value, "solve"):
        raise TypeError(f"{name} must hold numbers, but it is {type(value).__name__}; as a preconditioner, pass its `solve`")
    array = np.asarray(value.toarray() if sp.issparse(value) else value)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, but it is {type(value).__name__} with the dtype {array.dtype}")
    return array


def common_type(*types: Any) -> DType:
    """The one of the four float types that holds all of these. Integers alone give float64."""
    joined = np.result_type(*types)
    if joined.kind not in "biufc" or joined.itemsize > (16 if joined.kind == "c" else 8):
        raise TypeError(f"{joined} is not supported; convert it with `astype` to float64 or complex128")
    return np.dtype(np.float64) if joined.kind in "biu" else np.promote_types(joined, np.float32).newbyteorder("=")


def packed(name: str, array: Array, dtype: Any) -> Array:
    """The array as the compiled code reads it: contiguous, aligned and of this type."""
    if array.dtype.kind == "c" and np.dtype(dtype).kind != "c":
        raise TypeError(f"{name} is complex, but the system is real; make the right side complex")
    result: Array = np.require(array, dtype, ["C", "A", "E"])
    return result


def is_narrowed(array: Array, dtype: DType) -> bool:
    """Whether `dtype` has a smaller range than the numbers of `array`."""
    return array.dtype.kind in "fc" and np.finfo(array.dtype).bits > np.finfo(dtype).bits


def in_range(name: str, rows: Array, dtype: DType) -> Array:
    """`rows`, if the largest entry of each is one that `dtype` can hold."""
    if is_narrowed(rows, dtype):
        limits, sizes = np.finfo(dtype), np.abs(rows).max(axis=-1, initial=0, keepdims=True)
        for size in sizes[np.isfinite(sizes) & (sizes > 0) & ((sizes < limits.tiny) | (sizes > limits.max))]:
            raise InputError(f"{name} has entries of size {size:.1e}, which {dtype} cannot hold; scale it, or work in double precision")
    return rows


def vector(name: str, value: Any, length: int) -> Array:
    """A vector, given with the shape (n,) or (n, 1)."""
    array = dense(name, value)
    if array.shape not in [(length,), (length, 1)]:
        raise InputError(f"{name} has the shape {array.shape}, but ({length},) is needed")
    return array.reshape(length)


def columns(name: str, value: Any, length: int) -> Array:
    """One vector or a column for each of several, as a view with a row for each."""
    array = dense(name, value)
    if array.ndim not in (1, 2) or len(array) != length:
        raise InputError(f"{name} has the shape {array.shape}, but ({length},) or ({length}, k) is needed")
    return array[np.newaxis] if array.ndim == 1 else array.T
