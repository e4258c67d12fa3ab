"""Building a preconditioner for any solver."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import common_type
from ._errors import InputError
from ._operands import Hints, Operand, Preconditioner
from ._options import Options, Tuning, keywords


def preconditioner(
    A: Any,
    name: str = "auto",
    *,
    method: str = "auto",
    coordinates: ArrayLike | None = None,
    block_size: int | None = None,
    near_null_space: ArrayLike | None = None,
    null_space: ArrayLike | None = None,
    **tuning: Unpack[Tuning],
) -> Preconditioner:
    """An approximate inverse of the sparse or dense matrix A, to pass as `M` to SciPy's solvers or to ours.

    Args:
        name: Such as "amg", "sa-amg", "ilu", "ilut", "ic" or "jacobi". "direct" is a whole factorisation.
        method: The method that will use it. With "cg" or "minres" it is symmetric, or refused if it cannot be. By default it suits the matrix.

    The other arguments are those of `solve`.

    Raises:
        SetupError: It cannot be built on this matrix.
    """
    a, is_direct = Operand("A", A), name == "direct"
    if a.shape[0] != a.shape[1]:
        raise InputError(f"A has the shape {a.shape}, but a preconditioner needs a square matrix")
    for limit in tuning.keys() & (Options.__optional_keys__ - Tuning.__optional_keys__):
        raise TypeError(f"{limit} belongs to a solve, and not to its preconditioner")
    request = keywords("direct", "none", tuning) if is_direct else keywords(method, name, tuning)
    dtype = common_type(a.dtype)
    stored = a.stored(dtype, Hints(coordinates, block_size, near_null_space, null_space))
    built, chosen = _native.precondition(stored, np.empty(0, dtype), request)
    return Preconditioner(built, name if is_direct else chosen, a.shape[1], dtype)
