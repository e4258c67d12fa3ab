"""Python code inside a solve, and other threads, signals and processes around one."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from systems import error, grid, random

import zakros
from zakros import linalg

A, B = grid(20), random(400)
# Jacobi's iteration would take days to meet this tolerance.
ENDLESS = {"method": "jacobi", "omega": 1e-6, "max_iter": 10**12}
CALLS = {
    "operator": lambda f: zakros.solve(lambda x: f(A @ x), B),
    "preconditioner": lambda f: zakros.solve(A, B, precond=f),
    "monitor": lambda f: zakros.solve(A, B, precond="jacobi", monitor=f),
    "solver's monitor": lambda f: zakros.Solver(A, precond="jacobi").solve(B, monitor=f),
    "cg callback": lambda f: linalg.cg(A, B, callback=f),
    "gmres callback": lambda f: linalg.gmres(A, B, callback=f, callback_type="pr_norm"),
    "bicgstab M": lambda f: linalg.bicgstab(A, B, M=f),
    "lsqr operator": lambda f: linalg.lsqr(linalg.LinearOperator(A.shape, lambda x: f(A @ x), A.dot, dtype=float), B),
}


@pytest.mark.parametrize("place", CALLS)
@pytest.mark.parametrize("exception", [KeyError("mine"), KeyboardInterrupt(), StopIteration()])
def test_an_exception_reaches_the_caller_unchanged(place, exception):
    threads = []

    def fail_at_the_fourth(value):
        threads.append(threading.get_ident())
        if len(threads) == 4:
            raise exception
        return value

    with pytest.raises(type(exception)) as caught:
        CALLS[place](fail_at_the_fourth)
    assert caught.value is exception
    assert threads == [threading.get_ident()] * 4


def test_a_monitor_sees_each_iteration_and_stops_only_by_true():
    seen = []
    report = zakros.solve(A, B, method="cg", precond="ic", monitor=lambda progress: seen.append(progress) or 7).report
    assert [progress.iteration for progress in seen] == list(range(report.iterations + 1))
    assert seen[0].relative_residual == 1 and seen[-1].relative_residual <= 1e-8
    with pytest.raises(zakros.ConvergenceError) as caught:
        zakros.solve(A, B, precond="ic", monitor=lambda progress: progress.iteration == 3)
    assert (caught.value.report.reason, caught.value.report.iterations) == ("interrupted", 3)


def test_a_callback_may_solve_even_on_one_thread():
    zakros.set_threads(1)
    try:
        inner = zakros.Solver(A)
        assert zakros.solve(A, B, precond=lambda r: inner.solve(r).x).report.iterations == 1
        with pytest.raises(zakros.InputError, match="own monitor"):
            inner.solve(B, monitor=lambda _: inner.solve(B))
        assert error(inner.solve(B).x, A, B) < 1e-7
    finally:
        zakros.set_threads(None)


@pytest.mark.parametrize(
    "solve",
    [lambda: zakros.solve(grid(100), random(10_000), **ENDLESS), lambda: zakros.Solver(grid(100), **ENDLESS).solve(random(10_000))],
)
def test_another_thread_runs_during_a_solve_and_ctrl_c_stops_it(solve):
    # A process that a shell starts in the background ignores the signal until it asks for it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread needs the GIL to send the signal.
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solve()
    assert error(zakros.solve(A, B).x, A, B) < 1e-7


def test_threads_may_share_a_solver_and_a_preconditioner():
    solver, m, sides = zakros.Solver(A), zakros.preconditioner(A, "amg"), [random(400, seed=seed) for seed in range(16)]
    with ThreadPoolExecutor(6) as pool:
        for solve in [lambda b: solver.solve(b).x, lambda b: linalg.cg(A, b, rtol=1e-10, M=m)[0]]:
            assert all(error(x, A, b) < 1e-7 for x, b in zip(pool.map(solve, sides), sides, strict=True))


def large_solve():
    return zakros.solve(grid(200), random(40_000)).x


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_can_solve():
    x = large_solve()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(large_solve).get(timeout=120), x)
