"""`zakros.linalg` beside SciPy."""

import inspect

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from systems import TYPES, error, grid, neumann, random

from zakros import linalg

A, WINDY, B = grid(12), grid(12, wind=0.4), random(144)
SQUARE = "cg minres gmres bicg bicgstab cgs qmr tfqmr".split()


def system(name):
    return A if name in ["cg", "minres"] else WINDY


@pytest.mark.parametrize("name", [*SQUARE, "lsqr"])
def test_the_signature_is_scipys(name):
    ours, theirs = ([(p.name, p.kind, p.default) for p in inspect.signature(getattr(module, name)).parameters.values()] for module in [linalg, spla])
    assert ours == theirs


@pytest.mark.parametrize("name", SQUARE)
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("form", [sp.csc_matrix, spla.aslinearoperator])
def test_it_solves_in_each_type(name, dtype, form):
    a, b = system(name).astype(dtype), random((144, 1), dtype)
    x, info = getattr(linalg, name)(form(a), b, rtol=1e-4)
    assert (info, type(info), x.shape, x.dtype) == (0, int, (144,), dtype)
    assert np.linalg.norm(b[:, 0] - a @ x) <= 1.01e-4 * np.linalg.norm(b) and error(x, a, b[:, 0]) < 1e-2


@pytest.mark.parametrize("name", "cg minres bicg bicgstab cgs qmr tfqmr".split())
def test_the_callback_gets_scipys_iterates(name):
    def iterates(module):
        seen = []
        _, info = getattr(module, name)(system(name), B, np.ones(144), rtol=1e-12, maxiter=6, callback=lambda xk: seen.append(xk.copy()))
        return info, seen

    (info, ours), (expected, theirs) = iterates(linalg), iterates(spla)
    assert info == expected == 6
    np.testing.assert_allclose(ours, theirs[1::2] if name == "tfqmr" else theirs, atol=1e-9)


@pytest.mark.parametrize("name", SQUARE)
def test_a_callback_ends_on_the_result_and_does_not_change_it(name):
    solve, seen = getattr(linalg, name), []
    x, info = solve(system(name), B, callback=seen.append, **({"callback_type": "x"} if name == "gmres" else {}))
    assert info == 0
    np.testing.assert_array_equal(x, seen[-1])
    np.testing.assert_allclose(x, solve(system(name), B)[0], atol=1e-12)


@pytest.mark.parametrize("kind", ["x", "pr_norm", "legacy"])
def test_gmres_counts_as_scipy_does(kind):
    def run(module):
        seen = []
        x, info = module.gmres(WINDY, B, rtol=1e-14, restart=5, maxiter=3, callback=lambda v: seen.append(np.copy(v)), callback_type=kind)
        return x, info, seen

    for ours, theirs in zip(run(linalg), run(spla), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)
    with pytest.warns(DeprecationWarning, match="callback_type"):
        assert linalg.gmres(WINDY, B, maxiter=3, callback=id)[1] == 3


@pytest.mark.parametrize("name", SQUARE)
def test_the_edges_of_the_arguments(name):
    solve, a = getattr(linalg, name), system(name)
    x, info = solve(a, np.zeros(144), np.ones(144))
    assert info == 0 and not x.any()
    inverse = {"M1" if name == "qmr" else "M": np.linalg.inv(a.toarray())}
    x, info = solve(a, B, "Mb", maxiter=0, **inverse)
    assert info == 0 and error(x, a, B) < 1e-12
    assert solve(a, B, maxiter=0)[1] > 0
    assert name == "minres" or not solve(a, B, atol=100)[0].any()
    for bad in [{"A": a[:, 1:]}, {"b": B[1:]}, {"x0": B[1:]}, {"rtol": -1}, {next(iter(inverse)): np.eye(2)}]:
        with pytest.raises(ValueError):
            solve(**{"A": a, "b": B} | bad)


@pytest.mark.parametrize("name", SQUARE)
def test_no_false_success(name):
    solve = getattr(linalg, name)
    assert solve(neumann(12), 1 + B)[1] != 0
    assert solve(system(name).astype(np.float32), B.astype(np.float32), rtol=1e-10)[1] != 0


def test_a_breakdown_is_negative():
    assert linalg.bicg(np.array([[0.0, 1.0], [-1.0, 0.0]]), np.array([1.0, 0.0]))[1] < 0


def test_qmr_takes_two_factors():
    lower = np.linalg.cholesky(A.toarray())
    x, info = linalg.qmr(A, B, maxiter=1, M1=np.linalg.inv(lower), M2=np.linalg.inv(lower.T))
    assert info == 0 and error(x, A, B) < 1e-10


def test_minres_shifts_checks_and_shows(capsys):
    x, info = linalg.minres(A, B, shift=1.1, rtol=1e-10, check=True, show=True)
    assert info == 0 and error(x, A - 1.1 * sp.eye(144), B) < 1e-7
    assert "minres: converged" in capsys.readouterr().out
    for arguments in [{"A": WINDY}, {"A": A, "M": spla.aslinearoperator(WINDY)}]:
        with pytest.raises(ValueError, match="not symmetric"):
            linalg.minres(b=B, check=True, **arguments)


@pytest.mark.parametrize("shape", [(60, 25), (25, 60), (30, 30)])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("options", [{"iter_lim": 7}, {"iter_lim": 7, "damp": 0.7}, {"conlim": 5}, {"damp": 2.0, "atol": 1e-3, "btol": 1e-3}])
def test_lsqr_returns_scipys_values(shape, dtype, options):
    a, b = random(shape, dtype), random(shape[0], dtype, seed=1)
    # SciPy squares its directions without their conjugates, so its variances are those of real systems only.
    ours, theirs = (module.lsqr(a, b, calc_var=dtype is float, **options) for module in [linalg, spla])
    # With damping, its r1norm is only an estimate.
    for own, other in zip(ours, [*theirs[:3], np.linalg.norm(b - a @ theirs[0]), *theirs[4:]], strict=True):
        np.testing.assert_allclose(own, other, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("damp, tolerance, istop", [(0, 1e-10, 2), (1.5, 1e-10, 2), (0, 0, 5)])
def test_lsqr_minimises_from_its_guess(damp, tolerance, istop):
    a, b, x0 = random((60, 25)), random(60, seed=1), random(25, seed=2)
    x, reason, *_ = linalg.lsqr(spla.aslinearoperator(a), b, damp, tolerance, tolerance, x0=x0, iter_lim=200)
    assert reason == istop
    np.testing.assert_allclose(x, np.linalg.solve(a.T @ a + damp**2 * np.eye(25), a.T @ b + damp**2 * x0), atol=1e-8)


def test_lsqr_on_consistent_systems():
    assert linalg.lsqr(A, np.zeros(144))[1:3] == (0, 0)
    assert linalg.lsqr(np.eye(3), [1, 2, 3])[1:3] == (1, 1)
    assert linalg.lsqr(A, B, atol=0, btol=0, iter_lim=2000)[1] == 4
