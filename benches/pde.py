"""The cost and the accuracy of the error estimate of `zakros pde`, and the time of two heat sinks.

Usage: pde.py, after `cargo build --release`. It needs only Python.
"""

import json
import statistics
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
ROUNDS = 7
SMOOTH = ["sin(3*x)*exp(x)", "sin(3*x + y)*exp(x*y)", "sin(3*x + y)*exp(x*z)"]
PEAK = ["exp(-100*(x - 0.3)^2)", "exp(-100*((x - 0.3)^2 + y^2))", "exp(-30*((x - 0.3)^2 + y^2 + z^2))"]
EQUATIONS = {"Poisson": "laplacian(u)", "variable": "div((2 + sin(3*x + {y}))*grad(u)) + 5*u_x - u"}


def solve(problem: str, *options: str) -> dict[str, Any]:
    command = [str(ROOT / "target" / "release" / "zakros"), "pde", "-", "--json", *options]
    result: dict[str, Any] = json.loads(subprocess.run(command, input=problem, text=True, capture_output=True, check=True).stdout)
    return result


def seconds(problem: str, *options: str) -> float:
    result = solve(problem, *options)
    return float(result["setup_seconds"] + result["solve_seconds"])


def known(axes: int, equation: str, exact: str, elements: int) -> str:
    left = EQUATIONS[equation].format(y="y" if axes > 1 else "1")
    return f"domain = {[[0, 1]] * axes}\nelements = {elements}\nequation = '{left} = auto'\nexact = '{exact}'\nboundary.x_max = 'u_n = auto'"


def pins() -> str:
    """A base with four pins, whose edges fall inside its elements."""
    boxes = [([[0, 0.05], [0, 0.05], [0, 0.005]], [12, 12, 3])]
    boxes += [([[x, x + 0.007], [y, y + 0.007], [0.005, 0.035]], [4, 4, 7]) for x in (0.008, 0.034) for y in (0.008, 0.034)]
    top = "equation = 'laplacian(u) = 0'\nboundary = { all = '200*u_n = -25*(u - 20)', z_min = '200*u_n = 1e4' }\n"
    return top + "".join(f"[[subdomain]]\ndomain = {domain}\nelements = {elements}\n" for domain, elements in boxes)


def accuracy() -> None:
    ratios = []
    for axes, sizes in [(1, [32, 100, 300]), (2, [24, 50, 100, 200]), (3, [12, 20, 32])]:
        for equation in EQUATIONS:
            for exact in (SMOOTH[axes - 1], PEAK[axes - 1]):
                results = [solve(known(axes, equation, exact, elements)) for elements in sizes]
                ratios += [result["estimated_error"] / result["max_nodal_error"] for result in results]
    print(f"Estimate over nodal error, {len(ratios)} problems: median {statistics.median(ratios):.2g}, {min(ratios):.2g} to {max(ratios):.2g}")


def cost(name: str, problem: str, *options: str) -> None:
    pairs = [(seconds(problem, *options), seconds(problem, "--no-estimate", *options)) for _ in range(ROUNDS)]
    shares, plain = sorted(full / plain - 1 for full, plain in pairs), statistics.median(plain for _, plain in pairs)
    print(f"| {name} | {plain:.2g} | {statistics.median(shares):.2f} | {shares[1]:.2f} to {shares[-2]:.2f} |", flush=True)


if __name__ == "__main__":
    accuracy()
    print("| problem | seconds without the estimate | share that it adds | range, less the extremes |\n|---|---|---|---|")
    for axes, equation, elements in [(2, "Poisson", 1024), (3, "Poisson", 96), (2, "variable", 512), (3, "variable", 48)]:
        cost(f"{equation}, {elements}{'²³'[axes - 2]} elements", known(axes, equation, SMOOTH[axes - 1], elements))
    cost("heat-sink.toml, 128 elements", (ROOT / "examples" / "engineering" / "heat-sink.toml").read_text(), "--elements", "128")
    set_up = statistics.median(solve(pins())["setup_seconds"] for _ in range(ROUNDS))
    print(f"Set-up of a base with four pins, of 7,040 unknowns: {set_up:.2g} s")
