"""Algebraic multigrid on MPI ranks: its time beside BoomerAMG's, its iteration counts, and its memory.

Usage: on_ranks.py [--rounds N] [WORD...], for the tables whose names hold one of the words.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.io
from compare import BOOMERAMG, best, ratios, report, told
from contestants import FOLDER, MPIRUN, TARGET, exported, on_ranks
from python_peers import load
from unstructured import application

MODELS = ["poisson3d:100", "poisson2d:1023", "variable3d:100", "variable2d:1023", "heat_p2_2d"]
PAIR = ["--method", "cg", "--precond", "amg"]
COUNTS = [1, 2, 3, 4, 8]
# Runs one rank, and prints the kilobytes that it held at most.
PEAK = "import os, sys; _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0); "
PEAK += "os.write(2, b'peak %d\\n' % usage.ru_maxrss); sys.exit(status != 0)"


@contextmanager
def stored(model: str) -> Iterator[list[str]]:
    """Stores the system for the peers, and gives the arguments with which our commands solve it."""
    with exported(f"export {model}") if ":" in model else application(model):
        a, b = load(FOLDER)
        np.save(FOLDER / "b.npy", b)
        if ":" not in model:
            scipy.io.mmwrite(FOLDER / "a.mtx", a)
        os.sync()
        yield ["solve", f"gallery:{model}" if ":" in model else str(FOLDER / "a.mtx"), "--rhs", str(FOLDER / "b.npy"), *PAIR]


def launch(ranks: int, arguments: list[str]) -> dict[str, Any]:
    """The command's JSON, with the most memory that any rank held. Its x is checked against the stored system."""
    launcher = [*MPIRUN[:2], str(ranks), *MPIRUN[3:], "--oversubscribe", "--mca", "mpi_yield_when_idle", "1"]
    command = [*launcher, sys.executable, "-S", "-c", PEAK, TARGET / "release" / "zakros-mpi", *arguments, "--json", "--out", FOLDER / "x.npy"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    a, b = load(FOLDER)
    if np.linalg.norm(b - a @ np.load(FOLDER / "x.npy")) > 1.05e-8 * np.linalg.norm(b):
        raise SystemExit(f"{arguments} on {ranks} ranks left too large a residual")
    figures: dict[str, Any] = json.loads(done.stdout)
    return figures | {"megabytes": max(map(int, re.findall(r"peak (\d+)", done.stderr))) / 1000}


def times(rounds: int) -> None:
    print("| work | against | ratio | range | target | medians (iterations) |\n|---|---|---|---|---|---|")
    for model in MODELS:
        with stored(model) as arguments:
            peer = best(BOOMERAMG, patience=60)[0]
            ours, theirs = zip(*((on_ranks(" ".join(arguments)).run(), peer.run()) for _ in range(rounds)), strict=True)
        report(f"AMG on two ranks, {model}", peer.name, ratios(theirs, ours), "≥ 1.5", f"{told(ours)}, {told(theirs)}")


def counts(_: int) -> None:
    print(f"| iterations, and MB on the largest rank | serial | {' | '.join(map(str, COUNTS))} | worst ratio |\n|{'---|' * (len(COUNTS) + 3)}")
    for model in MODELS:
        with stored(model) as arguments:
            done = subprocess.run([TARGET / "release" / "zakros", *arguments, "--json"], capture_output=True, check=True)
            serial, runs = json.loads(done.stdout)["iterations"], [launch(ranks, arguments) for ranks in COUNTS]
        cells = " | ".join(f"{run['iterations']}, {run['megabytes']:.0f}" for run in runs)
        print(f"| {model} | {serial} | {cells} | {max(run['iterations'] for run in runs) / serial:.2f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--patience", type=float, help="ignored, so that `run` can pass all its arguments on")
    parser.add_argument("words", nargs="*")
    options = parser.parse_args()
    for name, table in [("times on ranks", times), ("counts on ranks", counts)]:
        if not options.words or any(word.lower() in name for word in options.words):
            table(options.rounds)
