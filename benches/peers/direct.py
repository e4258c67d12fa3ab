"""`auto` beside a direct solver, on public matrices and on the systems of applications.py.

Usage: direct.py [--rounds N] [--patience SECONDS] [WORD...], for the rows whose names hold one of the words.
ZAKROS_TEST_DATA names the folder that has the public matrices in `collection`.
"""

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import applications
import numpy as np
import scipy.io
import scipy.sparse as sp
from contestants import FOLDER, TARGET, scratch
from scipy.sparse.linalg import splu

ROUNDS, PATIENCE = 3, 60.0
# A process pays for loading its code, so a solve is made twice in it and the quicker counts, unless it is long.
REPEATED_UNDER = 5.0
# PARDISO's numbers for the kinds of real matrix.
DEFINITE, INDEFINITE, GENERAL = 2, -2, 11
Timed = tuple[float, Any]


def pardiso(a: Any, b: Any, kind: int) -> Timed:
    """The seconds that it takes, and x, or None if it refuses. Taking the upper triangle is not timed."""
    import pypardiso  # MKL's threads do not survive a fork, so only the children load it.

    if kind != GENERAL:
        upper, n = sp.triu(a).tocoo(), np.arange(len(b))
        places = (np.r_[upper.row, n], np.r_[upper.col, n])
        a = sp.csr_matrix((np.r_[upper.data, np.zeros(len(b))], places), shape=a.shape)
    solver, start = pypardiso.PyPardisoSolver(mtype=kind), time.perf_counter()
    try:
        x = solver.solve(a, b)
    except (ValueError, pypardiso.pardiso_wrapper.PyPardisoError):
        x = None
    seconds = time.perf_counter() - start
    solver.free_memory(everything=True)
    return seconds, x


def superlu(a: Any, b: Any) -> Timed:
    by_columns, start = a.tocsc(), time.perf_counter()
    x = splu(by_columns).solve(b)
    return time.perf_counter() - start, x


def in_child(solve: Callable[[], Timed]) -> Timed:
    """Runs in a new process, as Zakros does. One that is stopped counts as having taken PATIENCE."""

    def work(pipe: Connection) -> None:
        first = solve()
        pipe.send(min(first, solve(), key=lambda run: run[0]) if first[0] < REPEATED_UNDER else first)

    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=work, args=(theirs,))
    child.start()
    result: Timed = ours.recv() if ours.poll(PATIENCE) else (PATIENCE, None)
    child.kill()
    child.join()
    return result


def peer(a: Any, b: Any) -> Callable[[], Timed]:
    """PARDISO told the matrix's kind, or SuperLU for a complex matrix, which pypardiso does not take."""
    if np.iscomplexobj(a):
        return lambda: in_child(lambda: superlu(a, b))
    kind = GENERAL if abs(a - a.T).max() > 1e-13 * abs(a).max() else DEFINITE if a.diagonal().min() > 0 else INDEFINITE

    def solve() -> Timed:
        nonlocal kind
        seconds, x = in_child(lambda: pardiso(a, b, kind))
        if x is None and kind == DEFINITE and seconds < PATIENCE:
            kind = INDEFINITE
            return solve()
        return seconds, x

    return solve


def export(a: Any, b: Any, places: Any) -> None:
    arrays = {"offsets": a.indptr.astype(np.uint32), "indices": a.indices.astype(np.uint32), "values": a.data, "b": b}
    for name, array in (arrays | {"places": places}).items():
        if array is not None:
            np.ascontiguousarray(array).tofile(FOLDER / name)


def zakros(work: str, b: Any) -> dict[str, float]:
    scalar = "complex" if np.iscomplexobj(b) else "real"
    command = [TARGET / "release" / "zakros-contestant", FOLDER, "system", work, scalar]
    done = subprocess.run(command, env=os.environ | {"RAYON_NUM_THREADS": "2"}, capture_output=True, check=True)
    figures: dict[str, float] = json.loads(done.stdout)
    return figures


def error(x: Any, exact: Any) -> float:
    return float("nan") if x is None or exact is None else float(abs(x - exact).max() / abs(exact).max())


def race(name: str, system: applications.System, exact: Any = None, work: str = "plain") -> float:
    """Our time over the peer's, or NaN if that refuses the matrix. Where the peer is right to 1e-6, we must be right to 1e-5."""
    a, b, places = system
    solve, ours, theirs = peer(a, b), list[float](), list[Timed]()
    with scratch():
        export(a, b, places)
        for _ in range(ROUNDS):
            run = zakros(work, b)
            ours.append(run["seconds"])
            theirs.append(theirs[0] if theirs and theirs[0][0] >= PATIENCE else solve())
        x = np.fromfile(FOLDER / "x", b.dtype) if run["solved"] else None
    reference = theirs[0][1] if exact is None else exact
    own, other = error(x, reference), error(theirs[0][1], reference)
    ratio = statistics.median(mine / run[0] for mine, run in zip(ours, theirs, strict=True))
    times = f"{statistics.median(ours):.4f} s against {statistics.median(run[0] for run in theirs):.4f} s"
    print(f"  {name}: {ratio:.2f}, {times}, errors {own:.0e} and {other:.0e}", file=sys.stderr, flush=True)
    if x is None and exact is None:
        sys.exit(f"{name} was not solved")
    # With no exact solution, the peer's is the reference, unless its own residual speaks against it.
    is_judged = other < 1e-6 and (exact is not None or np.linalg.norm(b - a @ reference) <= 1e-9 * np.linalg.norm(b))
    if is_judged and not own < 1e-5:
        sys.exit(f"{name} was solved with an error of {own:.0e}")
    return ratio if theirs[0][1] is not None or theirs[0][0] >= PATIENCE else float("nan")


def report(name: str, against: str, ratio: float, target: float, detail: str = "") -> None:
    print(f"| {name} | {against} | **{ratio:.3g}** | ≤ {target:.3g}{'' if ratio <= target else ', missed'} | {detail} |", flush=True)


def summarise(name: str, ratios: dict[str, float], mean: float, worst: float) -> None:
    ratios = {key: ratio for key, ratio in ratios.items() if not np.isnan(ratio)}
    wins = f"quicker on {sum(ratio < 1 for ratio in ratios.values())} of {len(ratios)}"
    report(name, "the direct solver, geometric mean", statistics.geometric_mean(ratios.values()), mean, wins)
    report(name, "the direct solver, at worst", max(ratios.values()), worst, max(ratios, key=lambda key: ratios[key]))


def tidy(a: Any) -> Any:
    a = sp.csr_matrix(a, dtype=np.result_type(a.dtype, float))
    a.sum_duplicates()
    return a


@cache
def application(name: str, scale: float = 1.0) -> applications.System:
    a, b, places = applications.build(name, scale)
    return tidy(a), b.astype(np.result_type(a.dtype, float)), places


def public_systems(row: str) -> Iterator[tuple[str, Any, Any]]:
    """Each matrix with its name and a random solution."""
    paths = sorted(Path(os.environ.get("ZAKROS_TEST_DATA", "."), "collection").glob("*.mtx.gz"))
    if not paths:
        print(f"  {row}: left out, since ZAKROS_TEST_DATA names no folder of them", file=sys.stderr)
    for path in paths:
        a = tidy(scipy.io.mmread(path))
        yield path.name.split(".")[0], a, np.random.default_rng(1).uniform(-1, 1, a.shape[1])


def collection(row: str) -> None:
    if ratios := {name: race(name, (a, a @ exact, None), exact) for name, a, exact in public_systems(row)}:
        summarise(row, ratios, 0.67, 3)


def all_applications(row: str) -> None:
    names = [system.__name__ for system in applications.SYSTEMS]
    summarise(row, {name: race(name, application(name)) for name in names}, 0.5, 2)


def with_coordinates(row: str) -> None:
    report(row, "the direct solver", race("elasticity_3d", application("elasticity_3d"), work="placed"), 1 / 3)


def medians(work: str, systems: list[applications.System]) -> list[dict[str, float]]:
    """The median of each figure for each system, taken in alternation."""
    runs: list[list[dict[str, float]]] = [[] for _ in systems]
    for _ in range(ROUNDS):
        for own, system in zip(runs, systems, strict=True):
            with scratch():
                export(*system)
                own.append(zakros(work, system[1]))
    if not all(run.get("solved", 1) for own in runs for run in own):
        sys.exit("a system was not solved")
    return [{key: statistics.median(run[key] for run in own) for key in own[0]} for own in runs]


def tenfold(row: str) -> None:
    for name, work in [("heat_p1_3d", "plain"), ("elasticity_3d", "plain"), ("elasticity_3d", "placed"), ("stokes_3d", "plain")]:
        systems = [application(name, scale) for scale in (0.3, 3.0)]
        small, large = medians(work, systems)
        label = f"{row}: {name}{' with coordinates' if work == 'placed' else ''}"
        growth = f"{len(systems[1][1]) / len(systems[0][1]):.1f} times the unknowns"
        report(label, "time", large["seconds"] / small["seconds"], 15, f"{large['seconds']:.3g} s, {small['seconds']:.3g} s; {growth}")
        sizes = f"{large['first_peak_bytes'] / 1e9:.2f} GB, {small['first_peak_bytes'] / 1e9:.2f} GB"
        report(label, "memory", large["first_peak_bytes"] / small["first_peak_bytes"], 11, sizes)


def right_sides(row: str) -> None:
    for name in ["heat_p1_3d", "elasticity_2d"]:
        [run] = medians("many", [application(name)])
        whole = run["set_up"] + run["together"]
        report(f"{row}: {name}", "16 whole solves", whole / run["separately"], 0.5, f"{whole:.3g} s, {run['separately']:.3g} s")
        times = f"{run['together']:.3g} s, {run['singly']:.3g} s"
        report(f"{row}: {name}", "16 solves of a prepared solver", run["together"] / run["singly"], 0.5, times)


ROWS: dict[str, Callable[[str], None]] = {
    "Public matrices": collection,
    "Applications": all_applications,
    "Elasticity with coordinates": with_coordinates,
    "Tenfold": tenfold,
    "16 right sides": right_sides,
}


def main(rows: dict[str, Callable[[str], None]]) -> None:
    global ROUNDS, PATIENCE
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    parser.add_argument("--patience", type=float, default=PATIENCE, help="the longest that a peer may take")
    parser.add_argument("words", nargs="*")
    arguments = parser.parse_args()
    ROUNDS, PATIENCE = arguments.rounds, arguments.patience
    os.environ["MKL_NUM_THREADS"] = "2"
    print("\n| work | against | ratio | target | detail |\n|---|---|---|---|---|")
    for title, measure in rows.items():
        if not arguments.words or any(word.lower() in title.lower() for word in arguments.words):
            measure(title)


if __name__ == "__main__":
    main(ROWS)
