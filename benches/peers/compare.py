"""Runs Zakros and its peers in turn on the same problems, and prints median ratios with their range.

Usage: compare.py [--rounds N] [--patience SECONDS] [WORD...], for the rows whose names hold one of the words.
"""

import argparse
import math
import statistics
import sys
from contextlib import AbstractContextManager

from contestants import Contestant, Run, exported, hypre, on_ranks, petsc, python, scratch, whole_command, zakros
from unstructured import application

ROWS = []
TRIAD = "triad 35000000"
CG = "-ksp_type cg -ksp_norm_type unpreconditioned"
GMRES = "-ksp_type gmres -ksp_pc_side right"


def row(name: str, work, *arguments) -> None:
    ROWS.append((name, work, arguments))


def best(candidates: list[Contestant], patience: float) -> tuple[Contestant, Run]:
    """The quickest of a peer's settings, with its run. One that is already slower is cut short."""
    found = None
    for candidate in candidates:
        run = candidate.attempt(timeout=patience if found is None else min(patience, 1.2 * found[1]["wall"] + 2))
        if run is not None and (found is None or run["seconds"] < found[1]["seconds"]):
            found = (candidate, run)
    if found is None:
        sys.exit(f"none of {[candidate.name for candidate in candidates]} solved the problem")
    return found


def report(name: str, against: str, ratios: list[float], target: str, detail: str) -> None:
    ratio, goal = statistics.median(ratios), float(target.split()[-1])
    is_met = ratio >= goal if target.startswith("≥") else ratio <= goal
    spread = f"{min(ratios):.3g} to {max(ratios):.3g}"
    print(f"| {name} | {against} | **{ratio:.3g}** | {spread} | {target}{'' if is_met else ', missed'} | {detail} |", flush=True)


def in_turn(*contestants: Contestant) -> list[list[Run]]:
    """Each contestant's runs, taken in alternation so that all meet the same noise."""
    return [list(runs) for runs in zip(*([each.run() for each in contestants] for _ in range(ROUNDS)))]


def ratios(above: list[Run], below: list[Run], figure=lambda run: run["seconds"]) -> list[float]:
    return [figure(a) / figure(b) for a, b in zip(above, below)]


def told(runs: list[Run]) -> str:
    seconds = statistics.median(run["seconds"] for run in runs)
    time = f"{seconds:.3g} s" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"
    return time + (f" ({runs[0]['iterations']:.0f})" if "iterations" in runs[0] else "")


def threads(name: str, two: list[Run], one: list[Run]) -> None:
    if statistics.median(run["seconds"] for run in two) > 0.1:
        triad = statistics.median(ratios(*in_turn(zakros(TRIAD, threads=1), zakros(TRIAD))))
        report(name, "one thread", ratios(one, two), f"≥ {0.9 * triad:.3g}", f"{told(two)}, {told(one)}")


def bandwidth(name: str, two: list[Run], counted: Run) -> None:
    moved = counted["set_up_bytes"] + two[0]["iterations"] * counted["iteration_bytes"]
    rate = statistics.median(run["bytes"] / run["seconds"] for run in in_turn(zakros(TRIAD))[0])
    share = moved / statistics.median(run["seconds"] for run in two) / rate
    print(f"| {name} | a triad's bandwidth | {share:.2f} | | | {moved / 1e9:.3g} GB, {rate / 1e9:.0f} GB/s |", flush=True)


def race(name: str, ours: str, peers: list[Contestant], target: float, per_iteration: bool = False) -> None:
    peer, first = best(peers, patience=PATIENCE)
    figure = (lambda run: run["seconds"] / run["iterations"]) if per_iteration else (lambda run: run["seconds"])
    if first["wall"] > 30:  # Too slow to repeat, and too far behind for its noise to matter.
        (two, one), theirs = in_turn(zakros(ours), zakros(ours, threads=1)), [first] * ROUNDS
    else:
        two, theirs, one = in_turn(zakros(ours), peer, zakros(ours, threads=1))
    report(name, peer.name, ratios(theirs, two, figure), f"≥ {target}", f"{told(two)}, {told(theirs)}")
    threads(name, two, one)
    if ours.startswith("solve "):
        bandwidth(name, two, zakros(ours.replace("solve", "traffic", 1)).run())


def product(name: str, model: str, target: float, system: AbstractContextManager[None]) -> None:
    with system:
        two, triad = in_turn(zakros(f"product {model}"), zakros(TRIAD))
    rate = lambda run: run["bytes"] / run["seconds"] / 1e9
    rates = [statistics.median(map(rate, runs)) for runs in (two, triad)]
    report(name, "a triad's bandwidth", ratios(two, triad, rate), f"≥ {target}", "{:.0f} GB/s, {:.0f} GB/s".format(*rates))


def krylov(name: str, pair: str, options: str, target: float) -> None:
    with exported("export poisson3d:100"):
        race(name, f"solve poisson3d:100 {pair}", [petsc("PETSc", options)], target, per_iteration=True)


def geometric(name: str, model: str, target: float) -> None:
    smoothers = {"red-black": "2 1 0", "red-black, skipping": "2 1 1", "Jacobi, skipping": "1 1 1", "Jacobi, Galerkin": "1 0 1"}
    dimension = model.split("d:")[0][-1]
    peers = [hypre(f"PFMG ({label})", f"pfmg {dimension} {settings} 0") for label, settings in smoothers.items()]
    if model.startswith("poisson"):
        peers.append(hypre("PFMG (constant stencil)", f"pfmg {dimension} 2 1 0 1"))
    with exported(f"export {model}"):
        race(name, f"solve {model} cg gmg", peers, target)


BOOMERAMG = [
    hypre("BoomerAMG (HMIS, one aggressive level)", "boomeramg 1 10"),
    hypre("BoomerAMG (HMIS)", "boomeramg 0 10"),
    hypre("BoomerAMG (PMIS)", "boomeramg 0 8"),
]


def algebraic(name: str, model: str) -> None:
    peers = [
        *BOOMERAMG,
        petsc("GAMG", f"{CG} -pc_type gamg"),
        petsc("GAMG (threshold 0.02)", f"{CG} -pc_type gamg -pc_gamg_threshold 0.02 -mg_levels_ksp_type richardson -mg_levels_pc_type sor"),
        python("PyAMG (classical)", "classical"),
        python("PyAMG (aggregation)", "aggregation"),
    ]
    with exported(f"export {model}"):
        race(name, f"solve {model} cg amg", peers, 3)


def on_a_mesh(name: str, system: AbstractContextManager[None]) -> None:
    with system:
        race(name, "solve stored cg amg", BOOMERAMG, 2.5)


def transform(name: str) -> None:
    ours = "collocate peak 256 transform"
    two, triad, one, command = in_turn(zakros(ours), zakros(f"triad {512**3}"), zakros(ours, threads=1), whole_command(256))
    report(name, "its time in triad passes", ratios(two, triad), "≤ 22", f"{told(two)}, {told(triad)}")
    report(name, "the whole command's time in solves", ratios(command, two), "≤ 3", f"{told(command)}, {told(two)}")
    threads(name, two, one)


def published(name: str) -> None:
    race(name, "collocate peak 64 auto", [zakros("collocate peak 64 plane-bicgstab", name="our `plane-bicgstab`")], 100)


def collocation(name: str, problem: str) -> None:
    peers = [
        petsc("PETSc (GMRES, ILU)", f"{GMRES} -ksp_max_it 2000"),
        petsc("PETSc (BiCGSTAB, ILU)", "-ksp_type bcgs -ksp_pc_side right -ksp_max_it 2000"),
        petsc("PETSc (MUMPS)", "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps"),
        petsc("PETSc (BiCGSTAB, Schwarz, ILU(1))", "-ksp_type bcgs -ksp_pc_side right -pc_type asm -sub_pc_factor_levels 1"),
        zakros("faer-lu", name="faer's sparse LU"),
    ]
    with exported(f"collocate {problem} export"):
        race(name, f"collocate {problem} multigrid", peers, 10)


def reading(name: str) -> None:
    with scratch():
        zakros("write 96").run()
        race(name, "read", [python("`scipy.io.mmread`", "mmread")], 1)


def scaling(name: str, work: str, small: int, large: int) -> None:
    before, after = in_turn(zakros(work.format(small)), zakros(work.format(large)))
    # The sizes are within 2 % of tenfold, and the ratios are brought to exactly that.
    growth = after[0]["unknowns"] / before[0]["unknowns"]
    assert math.isclose(growth, 10, rel_tol=0.02)
    report(name, "time", [10 / growth * r for r in ratios(after, before)], "≤ 12", f"{told(after)}, {told(before)}")
    memory = [10 / growth * r for r in ratios(after, before, lambda run: run["peak_bytes"])]
    report(name, "memory", memory, "≤ 11", f"{after[0]['peak_bytes'] / 1e9:.2f} GB, {before[0]['peak_bytes'] / 1e9:.2f} GB")


def ranks(name: str) -> None:
    with exported("export poisson3d:100"):
        peer = petsc("PETSc", f"{CG} -pc_type jacobi")
        ours, theirs = in_turn(on_ranks("solve gallery:poisson3d:100 --rhs random --method cg --precond jacobi"), peer)
    per_iteration = ratios(theirs, ours, lambda run: run["seconds"] / run["iterations"])
    report(name, "PETSc", per_iteration, "≥ 1", f"{told(ours)}, {told(theirs)}")


def small(name: str) -> None:
    ours, faer = in_turn(zakros("small zakros"), zakros("small faer"))
    report(name, "faer's CG", ratios(faer, ours), "≥ 1", f"{told(ours)}, {told(faer)}")


row("Sparse product, 200³", product, "poisson3d:200", 1.0, scratch())
row("Sparse product, heat_p2_2d", product, "stored", 0.85, application("heat_p2_2d"))
row("Jacobi-CG iteration, 100³", krylov, "cg jacobi", f"{CG} -pc_type jacobi", 2.5)
row("ILU(0)-GMRES(30) iteration, 100³", krylov, "gmres ilu", f"{GMRES} -pc_type bjacobi -sub_pc_type ilu", 2)
row("Geometric multigrid, Poisson 255³", geometric, "poisson3d:255", 8)
row("Geometric multigrid, Poisson 2047²", geometric, "poisson2d:2047", 6)
row("Geometric multigrid, variable 255³", geometric, "variable3d:255", 4)
row("Geometric multigrid, variable 2047²", geometric, "variable2d:2047", 4)
row("AMG, Poisson 100³", algebraic, "poisson3d:100")
row("AMG, Poisson 1023²", algebraic, "poisson2d:1023")
row("AMG, inclusions 128, 4, 1e6", algebraic, "inclusions:128:4:1e6")
for mesh in ["heat_p1_3d", "heat_p2_2d", "heat_rotated"]:
    row(f"AMG, {mesh}", on_a_mesh, application(mesh))
    row(f"AMG, {mesh}, renumbered", on_a_mesh, application(mesh, is_shuffled=True))
row("Collocation `transform`, 256³", transform)
row("Collocation `auto`, peak, 64³", published)
row("Collocation `multigrid`, variable 512²", collocation, "variable2d 512")
row("Collocation `multigrid`, variable 32³", collocation, "variable3d 32")
row("Reading 200 MB", reading)
row("Tenfold: geometric, 255³ to 549³", scaling, "solve poisson3d:{} cg gmg", 255, 549)
row("Tenfold: AMG, 100³ to 215³", scaling, "solve poisson3d:{} cg amg", 100, 215)
row("Tenfold: collocation, 64³ to 138³", scaling, "collocate variable3d {} multigrid", 64, 138)
row("CG on 100 unknowns", small)
row("Jacobi-CG iteration on two MPI ranks, 100³", ranks)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--patience", type=float, default=120, help="the longest that a peer may take")
    parser.add_argument("words", nargs="*")
    arguments = parser.parse_args()
    ROUNDS, PATIENCE = arguments.rounds, arguments.patience
    print("| work | against | ratio | range | target | medians (iterations) |\n|---|---|---|---|---|---|")
    for name, work, rest in ROWS:
        if not arguments.words or any(word.lower() in name.lower() for word in arguments.words):
            work(name, *rest)
