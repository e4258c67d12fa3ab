"""The Python package beside the Rust call, SciPy and PyAMG. Its times include the conversion of the matrix.

Usage: as direct.py, with the package installed.
"""

import statistics
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import direct
import numpy as np
import pyamg
import scipy.sparse.linalg as spla
from contestants import scratch

import zakros

CG_ITERATIONS = 100


def seconds(solve: Callable[[], Any], a: Any, b: Any, most: float = np.inf) -> float:
    """The time of a solve in a new process, or NaN if it fails or leaves a relative residual over `most`."""

    def timed() -> direct.Timed:
        start = time.perf_counter()
        try:
            x = solve()
        except zakros.SolveError:
            x = None
        return time.perf_counter() - start, x

    taken, x = direct.in_child(timed)
    return taken if x is not None and np.linalg.norm(b - a @ x) <= most * np.linalg.norm(b) else float("nan")


def compare(row: str, against: str, pairs: list[tuple[float, float]], target: str) -> None:
    ratios = sorted(first / second for first, second in pairs)
    times = ", ".join(f"{statistics.median(side):.3g} s" for side in zip(*pairs, strict=True))
    print(f"| {row} | {against} | **{statistics.median(ratios):.3g}** | {target} | {ratios[0]:.3g} to {ratios[-1]:.3g}; {times} |", flush=True)


def poisson() -> tuple[Any, Any]:
    return direct.tidy(pyamg.gallery.poisson((100, 100, 100))), np.random.default_rng(1).uniform(-1, 1, 10**6)


def beside_rust(row: str) -> None:
    a, b = poisson()
    with scratch():
        direct.export(a, b, None)
        pairs = [(seconds(lambda: zakros.solve(a, b).x, a, b, 1e-8), direct.zakros("plain", b)["seconds"]) for _ in range(3 * direct.ROUNDS)]
    compare(row, "our time over that of the Rust call", pairs, "≤ 1.1")


def beside_scipy(row: str) -> None:
    a, b = poisson()

    def iterations(cg: Any) -> float:
        return seconds(lambda: cg(a, b, rtol=0, maxiter=CG_ITERATIONS)[0], a, b, 0.1)

    compare(row, "SciPy's time over ours", [(iterations(spla.cg), iterations(zakros.linalg.cg)) for _ in range(direct.ROUNDS)], "≥ 2")


def beside_pyamg_on(row: str, a: Any, b: Any) -> None:
    def peer(build: Any) -> float:
        return seconds(lambda: build(a).solve(b, tol=1e-8, accel="cg", maxiter=500), a, b, 1.05e-8)

    def ours(**pair: Any) -> float:
        return seconds(lambda: zakros.solve(a, b, **pair).x, a, b, 1e-8)

    builds = [pyamg.ruge_stuben_solver, pyamg.smoothed_aggregation_solver]
    runs = [(float(np.nanmin([peer(build) for build in builds])), ours(method="cg", precond="amg"), ours()) for _ in range(direct.ROUNDS)]
    compare(f"{row}, CG with AMG", "PyAMG's time over ours", [(theirs, named) for theirs, named, _ in runs], "≥ 4")
    compare(f"{row}, auto", "PyAMG's time over ours", [(theirs, auto) for theirs, _, auto in runs], "")


def beside_pyamg(row: str) -> None:
    for name in ["heat_p1_3d", "heat_p2_2d"]:
        beside_pyamg_on(f"{row}: {name}", *direct.application(name)[:2])


def over_spsolve(name: str, a: Any, b: Any) -> float:
    by_columns = a.tocsc()
    pairs = [(seconds(lambda: spla.spsolve(by_columns, b), a, b), seconds(lambda: zakros.solve(a, b).x, a, b)) for _ in range(direct.ROUNDS)]
    ratio = statistics.median(theirs / ours for theirs, ours in pairs)
    print(f"  {name}: {ratio:.2f}, {pairs[0][0]:.4f} s against our {pairs[0][1]:.4f} s", file=sys.stderr, flush=True)
    return ratio


def beside_spsolve(row: str) -> None:
    every = {name: over_spsolve(name, a, a @ exact) for name, a, exact in direct.public_systems(row)}
    if ratios := [ratio for ratio in every.values() if not np.isnan(ratio)]:
        unsolved = ", ".join(name for name, ratio in every.items() if np.isnan(ratio)) or "none"
        detail = f"{min(ratios):.3g} to {max(ratios):.3g}; quicker on {sum(ratio > 1 for ratio in ratios)} of {len(ratios)}; left out: {unsolved}"
        print(f"| {row} | its time over ours, geometric mean | **{statistics.geometric_mean(ratios):.3g}** | | {detail} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    zakros.set_threads(2)
    direct.main(
        {
            "From Python: auto, Poisson 100³": beside_rust,
            "From Python: an iteration of cg": beside_scipy,
            "From Python: PyAMG": beside_pyamg,
            "From Python: spsolve": beside_spsolve,
        }
    )
