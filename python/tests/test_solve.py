"""`solve`, `Solver` and `preconditioner`."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from systems import TYPES, error, grid, neumann, random

import zakros

A, B = grid(20), random(400)


def test_the_report_tells_the_pair_and_bounds_the_error():
    solution = zakros.solve(A, B, precond="amg")
    report = solution.report
    assert (report.method, report.precond, report.reason, report.warnings) == ("cg", "amg", "converged", [])
    assert error(solution.x, A, B) < 10 * report.estimated_error < 1e-5
    assert report.relative_residual == pytest.approx(np.linalg.norm(B - A @ solution.x) / np.linalg.norm(B), rel=1e-3)
    assert repr(solution).startswith("<Solution of shape (400,), float64; cg + amg: converged in")


@pytest.mark.parametrize("a", [A, spla.aslinearoperator(A)])
def test_a_guess_is_used(a):
    assert zakros.solve(a, B, x0=spla.spsolve(A, B), method="cg").report.iterations == 0


def test_a_failure_carries_the_last_iterate_even_through_pickle():
    with pytest.raises(zakros.ConvergenceError, match="iteration limit") as caught:
        zakros.solve(A, B, method="cg", precond=None, max_iter=5)
    failure = pickle.loads(pickle.dumps(caught.value))
    assert (failure.report.reason, failure.report.iterations) == ("iteration_limit", 5)
    np.testing.assert_allclose(failure.x, spla.cg(A, B, maxiter=5)[0], atol=1e-12)


def test_failures_have_their_types():
    with pytest.raises(zakros.SetupError, match="pivot"):
        zakros.solve([[0, 1], [1, 0]], [1, 2], method="gmres", precond="ilu")
    with pytest.raises(zakros.SingularError, match="imbalance"):
        zakros.solve(neumann(8), np.ones(64) + random(64))
    with pytest.raises(zakros.SingularError, match="column 1 of b"):
        zakros.solve([[1, 0], [0, 0]], [[1, 1], [0, 1]])


def test_few_digits_give_a_warning_at_the_call():
    a = scipy.linalg.hilbert(11)
    with pytest.warns(zakros.AccuracyWarning, match="digit") as caught:
        zakros.solve(a, a @ np.ones(11))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("null_space", ["constant", np.ones(64), np.ones((64, 1))])
@pytest.mark.parametrize("form", [sp.csc_array, spla.aslinearoperator])
def test_a_null_space_gives_the_least_squares_solution(null_space, form):
    a, b = neumann(8), 1 + random(64)
    solution = zakros.solve(form(a), b, null_space=null_space)
    np.testing.assert_allclose(solution.x, np.linalg.pinv(a.toarray()) @ b, atol=1e-6)
    assert solution.report.imbalance == pytest.approx(8 * b.mean() / np.linalg.norm(b))


def test_a_rectangular_matrix_is_fitted():
    a, b = random((30, 8)), random(30, seed=1)
    np.testing.assert_allclose(zakros.solve(a, b).x, np.linalg.lstsq(a, b, rcond=None)[0], atol=1e-7)


def truss(nx, ny):
    places = np.array([(i, j) for i in range(nx) for j in range(ny)], float)
    a = sp.lil_array((2 * len(places),) * 2)
    for k, (i, j) in enumerate(places.astype(int)):
        for di, dj in [(1, 0), (0, 1), (1, 1), (1, -1)]:
            if i + di < nx and 0 <= j + dj < ny:
                other, stretch = k + di * ny + dj, np.array([di, dj, -di, -dj])
                ends = [2 * k, 2 * k + 1, 2 * other, 2 * other + 1]
                a[np.ix_(ends, ends)] += np.outer(stretch, stretch)
    return sp.csr_array(a)[2 * ny :, 2 * ny :], places[ny:]


def test_coordinates_speed_up_a_beam():
    a, places = truss(120, 8)
    b, pair = random(a.shape[0]), {"method": "cg", "precond": "sa-amg", "rtol": 1e-7}
    placed = zakros.solve(a, b, coordinates=places, **pair)
    assert placed.report.iterations < 0.7 * zakros.solve(a, b, **pair).report.iterations
    assert error(placed.x, a, b) < 1e-6


def test_a_solver_takes_new_right_sides_and_values():
    a = A.copy()
    solver = zakros.Solver(a)
    a.data[:] = 0
    for b in [B, random((400, 9)), random(400, complex), random((400, 3), complex)]:
        assert error(solver.solve(b).x, A, b) < 1e-7
    for new in [A + sp.eye(400), grid(20, wind=0.5)]:
        solver.update(new)
        assert error(solver.solve(B, x0=B).x, new, B) < 1e-7
    for bad in [grid(3), np.nan * A]:
        with pytest.raises(zakros.InputError):
            solver.update(bad)
    assert error(solver.solve(B).x, new, B) < 1e-7
    assert repr(solver) == "<400x400 Solver of float64: auto + auto>"


def test_a_solver_keeps_its_null_space():
    solver, b = zakros.Solver(neumann(8), null_space="constant"), 1 + random(64)
    x = solver.solve(b).x
    solver.update(2 * neumann(8))
    np.testing.assert_allclose(2 * solver.solve(b).x, x, atol=1e-7)


@pytest.mark.parametrize("name", ["amg", "sa-amg", "ic", "ilu", "sgs", "direct", "auto"])
@pytest.mark.parametrize("solver", [spla.cg, spla.gmres, spla.bicg, spla.minres, zakros.linalg.cg, zakros.linalg.qmr])
def test_our_preconditioners_speed_up_both_libraries(name, solver):
    def run(m):
        steps, extra = [], {"callback_type": "pr_norm"} if solver is spla.gmres else {}
        x, info = solver(A, B, rtol=1e-10, callback=steps.append, **{"M1" if solver is zakros.linalg.qmr else "M": m}, **extra)
        assert info == 0 and error(x, A, B) < 1e-6
        return len(steps)

    assert run(zakros.preconditioner(A, name)) < 0.5 * run(None)


@pytest.mark.parametrize("dtype", TYPES)
def test_a_factorisation_is_an_inverse_with_an_adjoint(dtype):
    a = (grid(6, wind=0.4) + sp.diags(random(36, dtype) / 10)).astype(dtype)
    m, r = zakros.preconditioner(a, "direct"), random((36, 2), complex)
    assert isinstance(m, spla.LinearOperator) and repr(m) == f"<36x36 direct preconditioner of {np.dtype(dtype)}>"
    assert error(m @ r, a, r) < 1e-5 and error(m.H @ r, a.conj().T, r) < 1e-5
    assert zakros.solve(a, r, precond=m, rtol=1e-10).report.iterations <= 3


def test_a_function_is_a_preconditioner():
    solution = zakros.solve(A, B, precond=spla.splu(A.tocsc()).solve)
    assert (solution.report.iterations, solution.report.precond) == (1, "given")
    assert error(solution.x, A, B) < 1e-12


def test_threads_do_not_change_a_bit():
    a, b, results = grid(200), random(40_000), []
    try:
        for threads in [1, 3]:
            zakros.set_threads(threads)
            assert zakros.threads() == threads
            results.append(zakros.solve(a, b).x)
    finally:
        zakros.set_threads(None)
    np.testing.assert_array_equal(*results)
