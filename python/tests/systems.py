"""Small systems whose answers a dense solve gives."""

import numpy as np
import scipy.sparse as sp

TYPES = [np.float32, np.float64, np.complex64, np.complex128]


def line(n, wind=0.0):
    return sp.diags([-1.0 - wind, 2.0, -1.0 + wind], [-1, 0, 1], shape=(n, n))


def grid(n, wind=0.0):
    return sp.csr_array(sp.kronsum(line(n, wind), line(n)))


def neumann(n):
    a = grid(n)
    return sp.csr_array(a - sp.diags(a @ np.ones(n * n)))


def random(shape, dtype=float, seed=0):
    real, imaginary = np.random.default_rng(seed).uniform(-1, 1, (2, *np.atleast_1d(shape)))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def error(x, a, b):
    exact = np.linalg.solve(a.toarray().astype(np.result_type(a.dtype, float)), b)
    return abs(x - exact).max() / abs(exact).max()
