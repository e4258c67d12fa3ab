"""How each library is started on two cores, and the one check of every answer."""

import contextlib
import glob
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from python_peers import load

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
FOLDER = TARGET / "peers" / "system"
MPIRUN = ["mpirun", "-n", "2", *(["--allow-run-as-root"] if os.geteuid() == 0 else [])]
# The peers stop on an updated residual, which may differ from the true one in its last digits.
TOLERANCE = 1.05e-8
# A virtual machine may hand its free memory back to its host, and then pays again to touch it.
WARM_GIGABYTES = float(os.environ.get("ZAKROS_WARM_GB", "0"))

Run = dict[str, float]


@dataclass
class Contestant:
    name: str
    command: list[str | Path]
    environment: dict[str, str] = field(default_factory=dict)

    def attempt(self, timeout: float) -> Run | None:
        """Its figures, or None if it fails, is late, or leaves a residual above the tolerance."""
        (FOLDER / "x").unlink(missing_ok=True)
        # A pinned kernel would slow a peer's BLAS.
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("OPENBLAS_")}
        np.ones(int(WARM_GIGABYTES * 1e9), dtype=np.uint8)
        start = time.perf_counter()
        command = ["timeout", "--kill-after=5", str(timeout), *self.command]
        done = subprocess.run(command, env=inherited | self.environment, capture_output=True, text=True)
        wall = time.perf_counter() - start
        if done.returncode != 0:
            cause = f"stopped after {timeout:.0f} s" if done.returncode == 124 else f"failed: {done.stderr[-300:]}"
            print(f"  {self.name}: {cause}", file=sys.stderr)
            return None
        run = {"seconds": wall} | json.loads(done.stdout.splitlines()[-1]) | {"wall": wall}
        if "ranks" in run:
            run |= {"seconds": run["setup_seconds"] + run["solve_seconds"], "residual": run["relative_residual"]}
        if (FOLDER / "x").exists():
            a, b = load(FOLDER)
            run["residual"] = float(np.linalg.norm(b - a @ np.fromfile(FOLDER / "x")) / np.linalg.norm(b))
        figures = ", ".join(f"{key} {value:.4g}" for key, value in run.items() if isinstance(value, int | float))
        print(f"  {self.name}: {figures}", file=sys.stderr)
        return run if run.get("residual", 0) <= TOLERANCE else None

    def run(self) -> Run:
        return self.attempt(timeout=1200) or sys.exit(f"{self.name} did not solve the problem")


def zakros(work: str, threads: int = 2, name: str = "") -> Contestant:
    command = [TARGET / "release" / "zakros-contestant", FOLDER, *work.split()]
    return Contestant(name or f"{work}, {threads} thread(s)", command, {"RAYON_NUM_THREADS": str(threads)})


def whole_command(elements: int) -> Contestant:
    options = ["--elements", str(elements), "--threads", "2", "--json"]
    return Contestant("zakros pde", [TARGET / "release" / "zakros", "pde", ROOT / "examples" / "peak-3d.toml", *options])


def on_ranks(arguments: str) -> Contestant:
    return Contestant("zakros-mpi", [*MPIRUN, TARGET / "release" / "zakros-mpi", *arguments.split(), "--json"])


def hypre(name: str, settings: str) -> Contestant:
    return Contestant(name, [*MPIRUN, TARGET / "peers" / "hypre", FOLDER, *settings.split()], {"OMP_NUM_THREADS": "1"})


def petsc(name: str, options: str) -> Contestant:
    # Debian keeps petsc4py off the path, and builds it for its own Python.
    packages = sorted(glob.glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages"))[-1]
    command = [*MPIRUN, "/usr/bin/python3", HERE / "petsc.py", FOLDER, *options.split()]
    return Contestant(name, command, {"PYTHONPATH": packages, "OMP_NUM_THREADS": "1"})


def python(name: str, work: str) -> Contestant:
    return Contestant(name, [sys.executable, HERE / "python_peers.py", FOLDER, work])


@contextlib.contextmanager
def scratch() -> Iterator[None]:
    """An empty folder for the contestants, removed afterwards."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    try:
        yield
    finally:
        shutil.rmtree(FOLDER)


@contextlib.contextmanager
def exported(work: str) -> Iterator[None]:
    """The system that `work` writes, flushed so that no write-back runs under a timed solve."""
    with scratch():
        zakros(work).run()
        os.sync()
        yield
