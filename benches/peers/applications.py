"""Systems as finite-element and network codes hand them to a solver, on unstructured meshes.

Scale 1 gives 50,000 to 500,000 unknowns, and the unknowns grow in proportion to it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
import skfem as fem
from numpy.random import Generator
from scipy.spatial import Delaunay
from skfem.helpers import curl, dd, ddot, div, dot, grad
from skfem.models.elasticity import lame_parameters, linear_elasticity
from skfem.models.poisson import laplace, mass, unit_load, vector_laplace

# From the usual number of cells along an axis, and the number of axes, to that at the scale asked for.
Size = Callable[[int, int], int]
# The matrix, the right side, and the place of each unknown or None.
System = tuple[Any, Any, Any]


def triangles(side: int, rng: Generator, width: float = 1.0) -> Any:
    """A Delaunay mesh of shaken grid points."""
    x, y = np.meshgrid(np.linspace(0, width, int(side * width) + 1), np.linspace(0, 1, side + 1))
    for c in (x, y):
        c[1:-1, 1:-1] += rng.uniform(-0.35, 0.35, c[1:-1, 1:-1].shape) / side
    points = np.c_[x.ravel(), y.ravel()]
    return fem.MeshTri(points.T.copy(), Delaunay(points).simplices.T.copy())


def tetrahedra(side: int, rng: Generator, length: int = 1) -> Any:
    axis = np.linspace(0, 1, side + 1)
    mesh = fem.MeshTet.init_tensor(np.linspace(0, length, length * side + 1), axis, axis)
    points, inner = mesh.p.copy(), mesh.interior_nodes()
    points[:, inner] += rng.uniform(-0.2, 0.2, (3, len(inner))) / side
    return fem.MeshTet(points, mesh.t)


def without(a: Any, b: Any, fixed: Any, basis: Any = None) -> System:
    a, b, _, free = fem.condense(a, b, D=fixed)
    return a, b, None if basis is None else basis.doflocs[:, free].T


def heat_p1_3d(size: Size, rng: Generator) -> System:
    basis = fem.Basis(tetrahedra(size(56, 3), rng), fem.ElementTetP1())
    return without(laplace.assemble(basis), unit_load.assemble(basis), basis.get_dofs())


def heat_p2_2d(size: Size, rng: Generator) -> System:
    basis = fem.Basis(triangles(size(250, 2), rng), fem.ElementTriP2())
    return without(laplace.assemble(basis), unit_load.assemble(basis), basis.get_dofs())


def heat_unit_rows(size: Size, rng: Generator) -> System:
    """Boundary rows replaced by rows of the identity, with their columns left in."""
    basis = fem.Basis(triangles(size(500, 2), rng), fem.ElementTriP1())
    a, b = fem.enforce(laplace.assemble(basis), unit_load.assemble(basis), x=basis.doflocs[0], D=basis.get_dofs())
    return a, b, None


def heat_penalty(size: Size, rng: Generator) -> System:
    """Boundary values imposed by 1e30 on the diagonal."""
    basis = fem.Basis(triangles(size(500, 2), rng), fem.ElementTriP1())
    penalty = np.zeros(basis.N)
    penalty[basis.get_dofs().all()] = 1e30
    b = 10 * unit_load.assemble(basis) + penalty * (1 + basis.doflocs[0])
    return laplace.assemble(basis) + sp.diags(penalty), b, None


def heat_rotated(size: Size, rng: Generator) -> System:
    """Diffusion 1000 times stronger along a direction at 30 degrees."""
    basis = fem.Basis(triangles(size(500, 2), rng), fem.ElementTriP1())

    def along(u: Any) -> Any:
        return np.cos(np.pi / 6) * u.grad[0] + np.sin(np.pi / 6) * u.grad[1]

    form = fem.BilinearForm(lambda u, v, _: along(u) * along(v) + 1e-3 * dot(grad(u), grad(v)))
    return without(form.assemble(basis), unit_load.assemble(basis), basis.get_dofs())


def beam(mesh: Any, element: Any) -> System:
    basis = fem.Basis(mesh, fem.ElementVector(element))
    a = linear_elasticity(*lame_parameters(2.1e11, 0.3)).assemble(basis)
    weight = fem.LinearForm(lambda v, _: -7.7e4 * v[-1]).assemble(basis)
    return without(a, weight, basis.get_dofs(lambda x: x[0] == 0), basis)


def elasticity_2d(size: Size, rng: Generator) -> System:
    return beam(triangles(size(160, 2), rng, width=4), fem.ElementTriP1())


def elasticity_3d(size: Size, rng: Generator) -> System:
    return beam(tetrahedra(size(20, 3), rng, length=4), fem.ElementTetP1())


def plate(size: Size, rng: Generator) -> System:
    basis = fem.Basis(triangles(size(120, 2), rng), fem.ElementTriMorley())
    a = fem.BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))).assemble(basis)
    return without(a, rng.uniform(-1, 1, basis.N), basis.get_dofs())


def stokes(mesh: Any, velocity: Any, pressure: Any) -> System:
    """Taylor-Hood, velocities first, with an open side."""
    u = fem.Basis(mesh, fem.ElementVector(velocity), intorder=2)
    p = u.with_element(pressure)
    b = -fem.BilinearForm(lambda u, q, _: div(u) * q).assemble(u, p)
    a = sp.bmat([[vector_laplace.assemble(u), b.T], [b, None]], "csr")
    force = fem.LinearForm(lambda v, w: np.sin(3 * w.x[1]) * v[0]).assemble(u)
    return without(a, np.r_[force, np.zeros(p.N)], u.get_dofs(lambda x: (x[0] == 0) | np.any(x[1:] % 1 == 0, axis=0)))


def stokes_2d(size: Size, rng: Generator) -> System:
    return stokes(triangles(size(140, 2), rng), fem.ElementTriP2(), fem.ElementTriP1())


def stokes_3d(size: Size, rng: Generator) -> System:
    return stokes(tetrahedra(size(14, 3), rng), fem.ElementTetP2(), fem.ElementTetP1())


def darcy_mixed(size: Size, rng: Generator) -> System:
    flux = fem.Basis(tetrahedra(size(18, 3), rng), fem.ElementTetRT1())
    p = flux.with_element(fem.ElementTetP0())

    def resistance(x: Any) -> Any:
        return 10 ** (2 * np.sin(7 * x[0]) * np.cos(5 * x[1]))

    m = fem.BilinearForm(lambda u, v, w: resistance(w.x) * dot(u, v)).assemble(flux)
    b = fem.BilinearForm(lambda u, q, _: div(u) * q).assemble(flux, p)
    return sp.bmat([[m, b.T], [b, None]], "csr"), np.r_[np.zeros(flux.N), unit_load.assemble(p)], None


def convection(size: Size, rng: Generator) -> System:
    """A recirculating wind with streamline diffusion, at a Peclet number of 10,000."""
    side = size(500, 2)
    basis = fem.Basis(triangles(side, rng), fem.ElementTriP1())

    @fem.BilinearForm
    def form(u: Any, v: Any, w: Any) -> Any:
        x, y = 2 * w.x - 1
        wind = np.array([2 * y * (1 - x * x), -2 * x * (1 - y * y)])
        return 1e-4 * dot(grad(u), grad(v)) + dot(wind, grad(u)) * (v + 0.25 / side * dot(wind, grad(v)))

    return without(form.assemble(basis), unit_load.assemble(basis), basis.get_dofs())


def helmholtz(size: Size, rng: Generator) -> System:
    """Complex symmetric: 20 points a wavelength, and absorbing sides."""
    side = size(400, 2)
    mesh, k = triangles(side, rng), 2 * np.pi * side / 20
    basis, rim = fem.Basis(mesh, fem.ElementTriP1()), fem.FacetBasis(mesh, fem.ElementTriP1())
    a = laplace.assemble(basis) - k * k * mass.assemble(basis) - 1j * k * mass.assemble(rim)
    return a, basis.point_source(np.array([0.4, 0.5])), None


def eddy_currents(size: Size, rng: Generator) -> System:
    basis = fem.Basis(tetrahedra(size(22, 3), rng), fem.ElementTetN1())
    a = fem.BilinearForm(lambda u, v, _: dot(curl(u), curl(v)) + dot(u, v)).assemble(basis)
    return without(a, fem.LinearForm(lambda v, w: w.x[1] * v[0] + v[2]).assemble(basis), basis.get_dofs())


def network(size: Size, rng: Generator) -> System:
    """The singular Laplacian of a graph with a few very busy nodes."""
    n = size(200_000, 1)
    tail = np.repeat(np.arange(1, n), 3)
    head = (tail * rng.uniform(0, 1, len(tail)) ** 3).astype(int)
    w = sp.coo_matrix((10 ** rng.uniform(-2, 2, len(tail)), (tail, head)), (n, n)).tocsr()
    b = rng.uniform(-1, 1, n)
    return sp.csgraph.laplacian(w + w.T), b - b.mean(), None


SYSTEMS = [heat_p1_3d, heat_p2_2d, heat_unit_rows, heat_penalty, heat_rotated, elasticity_2d, elasticity_3d, plate,
           stokes_2d, stokes_3d, darcy_mixed, convection, helmholtz, eddy_currents, network]


def build(name: str, scale: float = 1.0, seed: int = 0) -> System:
    system = next(system for system in SYSTEMS if system.__name__ == name)
    return system(lambda usual, axes: max(2, round(usual * scale ** (1 / axes))), np.random.default_rng(seed))
