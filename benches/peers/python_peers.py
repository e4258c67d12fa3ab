"""PyAMG on an exported system, or SciPy's reader: python_peers.py FOLDER classical|aggregation|mmread"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pyamg
import scipy.io
import scipy.sparse


def load(folder: Path) -> tuple[scipy.sparse.csr_matrix, np.ndarray]:
    """The matrix and the right-hand side that the contestant exported."""
    offsets, indices = (np.memmap(folder / name, np.int32, "r") for name in ("offsets", "indices"))
    values, b = (np.memmap(folder / name, np.float64, "r") for name in ("values", "b"))
    return scipy.sparse.csr_matrix((values, indices, offsets), shape=(len(b), len(b))), b


def main(folder: Path, work: str) -> dict[str, float]:
    if work == "mmread":
        start = time.perf_counter()
        entries = scipy.io.mmread(folder / "a.mtx").nnz
        return {"seconds": time.perf_counter() - start, "entries": entries}
    a, b = (part.copy() for part in load(folder))
    build = pyamg.ruge_stuben_solver if work == "classical" else pyamg.smoothed_aggregation_solver
    residuals: list[float] = []
    start = time.perf_counter()
    x = build(a).solve(np.array(b), tol=1e-8, maxiter=300, accel="cg", residuals=residuals)
    seconds = time.perf_counter() - start
    x.tofile(folder / "x")
    return {"seconds": seconds, "iterations": len(residuals) - 1}


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]), sys.argv[2])))
