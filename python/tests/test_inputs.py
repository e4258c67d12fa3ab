"""Every form of input gives the same answer, and a bad one an error that names it."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from systems import TYPES, error, grid, random

import zakros

A, B = grid(6, wind=0.3), random(36)
FORMS = {f"{name}_{kind}": getattr(sp, f"{name}_{kind}") for name in "csr csc coo bsr dia lil dok".split() for kind in ["array", "matrix"]} | {
    "dense": lambda a: a.toarray(),
    "fortran": lambda a: np.asfortranarray(a.toarray()),
    "big_endian": lambda a: a.toarray().astype(">f8"),
    "lists": lambda a: a.toarray().tolist(),
    "blocks": lambda a: a.tobsr((3, 2)),
    "operator": aslinearoperator,
    "function": lambda a: lambda x: a @ x,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_matrix(form):
    assert error(zakros.solve(FORMS[form](A), B).x, A, B) < 1e-6


@pytest.mark.parametrize("of_a", TYPES)
@pytest.mark.parametrize("of_b", TYPES)
def test_the_type_holds_both_inputs(of_a, of_b):
    a, b = (A + sp.diags(random(36, of_a) / 10)).astype(of_a), random(36, of_b, seed=1)
    x = zakros.solve(a, b).x
    assert x.dtype == np.result_type(of_a, of_b)
    assert error(x, a, b) < 1000 * np.finfo(x.dtype).eps


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.uint16, bool])
def test_integers_are_converted(dtype):
    x = zakros.solve(sp.csr_array(np.array([[1, 1], [0, 1]], dtype)), np.array([0, 1], dtype)).x
    assert x.dtype == np.float64
    np.testing.assert_allclose(x, [-1, 1])


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_array])
@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_untidy_strided_and_read_only_arrays_are_left_alone(kind, index):
    tidy = kind(A)
    order = np.concatenate([np.tile(np.arange(start, end)[::-1], 2) for start, end in zip(tidy.indptr, tidy.indptr[1:], strict=False)])
    a = kind(A.shape)
    parts = [tidy.data[order] / 2, tidy.indices[order].astype(index), 2 * tidy.indptr.astype(index), B, np.ones(36)]
    a.data, a.indices, a.indptr, b, x0 = views = [np.repeat(part, 2)[::2] for part in parts]
    for view in views:
        view.flags.writeable = False
    for x in [zakros.solve(a, b, x0=x0).x, zakros.Solver(a).solve(b, x0=x0).x, zakros.linalg.gmres(a, b, x0, rtol=1e-10)[0]]:
        assert error(x, A, B) < 1e-7
    for now, before in zip([a.data, a.indices, a.indptr, b, x0], parts, strict=True):
        np.testing.assert_array_equal(now, before)


def test_a_function_may_keep_or_spoil_its_argument():
    kept = []

    def product(x):
        y = A @ x
        x[:] = np.nan
        kept.append(x)
        return y

    assert error(zakros.solve(product, B).x, A, B) < 1e-6
    assert np.isnan(kept).all()


def test_the_shape_of_b_is_kept():
    for shape in [(36, 1), (36, 11)]:
        for a, options in [(A, {}), (A, {"x0": np.ones(shape)}), (aslinearoperator(A), {}), (A, {"precond": lambda r: r})]:
            solution = zakros.solve(a, b := random(shape), **options)
            assert solution.x.shape == shape and len(solution.reports) == shape[1]
            assert error(solution.x, A, b) < 1e-6
    assert zakros.solve(np.zeros((0, 0)), np.zeros(0)).x.shape == (0,)


def spoilt(name, place, value, kind=sp.csr_array):
    a = kind(A, copy=True)
    setattr(a, name, getattr(a, name).astype(float if name == "data" else np.int64))
    getattr(a, name)[place] = value
    return a


@pytest.mark.parametrize(
    "a, b, options, message",
    [
        (A, B[:-1], {}, r"b has the shape \(35,\)"),
        (B, B, {}, "two dimensions"),
        (A, np.where(np.arange(36) == 4, np.inf, B), {}, "row 5"),
        (A, np.ma.masked_less(B, 0), {}, "masked"),
        (spoilt("data", 0, np.nan), B, {}, "NaN"),
        (spoilt("indices", 3, -1), B, {}, r"indices\[3\] is -1"),
        (spoilt("indices", 3, 2**32 + 1), B, {}, r"indices\[3\] is 4294967297"),
        (spoilt("indices", 3, 36, sp.csc_array), B, {}, "outside"),
        (spoilt("indptr", 3, 1000), B, {}, "never fall"),
        (spoilt("indptr", -1, 1000), B, {}, "end at the number of entries"),
        (A, B, {"x0": B[1:]}, "x0"),
        (A, B, {"method": "newton"}, "choose from auto, cg"),
        (A, B, {"rtol": -1}, "rtol"),
        (A, B, {"max_iter": -1}, "max_iter"),
        (A, B, {"time_limit": np.nan}, "time_limit"),
        (A, B, {"precond": np.eye(3)}, "precond has the shape"),
        (A, B, {"precond": A, "method": "direct"}, "no preconditioner"),
        (A, B, {"null_space": "rigid"}, "constant"),
        (A, B, {"coordinates": np.ones((2, 18))}, "coordinates"),
        (aslinearoperator(A), B, {"precond": "amg"}, "entries"),
        (aslinearoperator(A), B, {"block_size": 2}, "entries"),
        (lambda x: x[1:], B, {}, "the result of A"),
        (lambda x: A @ x, B, {"method": "qmr"}, "rmatvec"),
    ],
)
def test_bad_values_are_named(a, b, options, message):
    with pytest.raises(zakros.InputError, match=message):
        zakros.solve(a, b, **options)


@pytest.mark.parametrize(
    "a, b, options, message",
    [
        ("a.mtx", B, {}, "A must hold numbers"),
        (A, None, {}, "b must hold numbers"),
        (lambda x: 1j * x, B, {}, "complex"),
        (LinearOperator(A.shape, lambda x: 1j * x, dtype=float), B, {}, "complex"),
        (A, B, {"x0": 1j * B}, "x0 is complex"),
        (A, B, {"maxiter": 5}, "max_iter"),
        (A, B, {"restart": 2.5}, "whole number"),
        (A, B, {"monitor": 3}, "monitor"),
    ],
)
def test_bad_types_are_named(a, b, options, message):
    with pytest.raises(TypeError, match=message):
        zakros.solve(a, b, **options)


def test_mutations_of_the_arrays_are_refused_or_solved_as_they_stand():
    rng, solved = np.random.default_rng(7), 0
    for _ in range(300):
        name = rng.choice(["indices", "indptr"])
        a = spoilt(name, rng.integers(37), rng.choice([-1, 0, 5, 35, 36, 155, 2**40]), [sp.csr_array, sp.csc_array][rng.integers(2)])
        try:
            x = zakros.linalg.gmres(a, B, restart=36, maxiter=1, rtol=1e-9)
        except zakros.InputError:
            continue
        solved += x[1] == 0
        assert x[1] != 0 or np.linalg.norm(B - a @ x[0]) <= 1.1e-9 * np.linalg.norm(B)
    assert solved > 20


@pytest.mark.parametrize("kind", ["coo", "csr"])
@pytest.mark.parametrize("entry", [np.int8(100), np.True_])
def test_repeated_integers_are_summed_as_floats(kind, entry):
    data = np.array([entry, entry])
    a = sp.coo_array((data, ([0, 0], [0, 0]))) if kind == "coo" else sp.csr_array((data, [0, 0], [0, 2]))
    assert zakros.solve(a, [2.0 * entry]).x == pytest.approx([1])


@pytest.mark.parametrize("size", [1e-50, 1e50])
def test_single_precision_loses_no_double_to_its_range(size):
    with pytest.raises(zakros.InputError, match="b has entries of size .* float32 cannot hold"):
        zakros.Solver(A.astype("f4")).solve(size * B)
    for a in [size * A, size * A.toarray(), size * A.tocoo()]:
        with pytest.raises(zakros.InputError, match="A has entries of size"):
            zakros.Solver(a, dtype="f4")
    np.testing.assert_allclose(zakros.preconditioner(A.astype("f4"), "jacobi") @ (size * B), size * B / A.diagonal(), rtol=1e-6)


def test_a_real_solver_reports_on_the_whole_of_a_complex_right_side():
    a, b = grid(30), 1e6 + 1e-6j * random(900)
    solution = zakros.Solver(a, method="cg", precond=None, rtol=1e-4).solve(b)
    residual = np.linalg.norm(b - a @ solution.x)
    assert solution.report.residual_norm == pytest.approx(residual)
    assert solution.report.relative_residual == pytest.approx(residual / np.linalg.norm(b))


@pytest.mark.parametrize("a", [np.ones((3, 3)), np.arange(1, 10).reshape(3, 3)])
def test_a_plainly_singular_matrix_is_called_so(a):
    with pytest.raises(zakros.SingularError, match="the matrix is singular"):
        zakros.solve(a, [1, 0, 0])


def test_misplaced_arguments_say_where_they_belong():
    with pytest.raises(TypeError, match="zakros.preconditioner"):
        zakros.linalg.cg(A, B, M="amg")
    with pytest.raises(TypeError, match="pass its `solve`"):
        zakros.solve(A, B, precond=sp.linalg.spilu(A.tocsc()))
    with pytest.raises(TypeError, match="max_iter belongs to a solve"):
        zakros.preconditioner(A, "ilu", max_iter=3)
    with pytest.raises(zakros.InputError, match="square"):
        zakros.preconditioner(np.ones((3, 2)))
