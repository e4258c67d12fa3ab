"""PETSc on a system that the contestant exported: mpirun -n 2 python3 petsc.py FOLDER OPTIONS...

The clock runs over set-up and solve, not over assembly.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402 (it reads the options given to init)


def main(folder: Path) -> None:
    world = PETSc.COMM_WORLD
    offsets, indices = (np.memmap(folder / name, np.int32, "r") for name in ("offsets", "indices"))
    values, rhs = (np.memmap(folder / name, np.float64, "r") for name in ("values", "b"))
    first, end = (len(rhs) * k // world.size for k in (world.rank, world.rank + 1))
    own = slice(offsets[first], offsets[end])
    rows = (offsets[first : end + 1] - own.start, np.array(indices[own]), np.array(values[own]))
    a = PETSc.Mat().createAIJ([(end - first, len(rhs))] * 2, csr=rows)
    a.assemble()
    if PETSc.Options().getString("ksp_type") == "cg":
        a.setOption(PETSc.Mat.Option.SPD, True)
    x, b = a.createVecs()
    b.array[:] = rhs[first:end]

    solver = PETSc.KSP().create()
    solver.setOperators(a)
    solver.setTolerances(rtol=1e-8, atol=0, max_it=10_000)
    solver.setFromOptions()
    world.barrier()
    start = time.perf_counter()
    solver.solve(b, x)
    world.barrier()
    seconds = time.perf_counter() - start

    (folder / "x").touch()
    with open(folder / "x", "r+b") as file:
        file.seek(8 * first)
        file.write(x.array.tobytes())
    if world.rank == 0:
        print(json.dumps({"seconds": seconds, "iterations": solver.getIterationNumber()}))


main(Path(sys.argv[1]))
