"""Problem files, the command and the manual."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import zakros

ROOT = Path(__file__).parents[2]
ENGINEERING = ROOT / "examples" / "engineering"
PLATE = """
domain = [[0, 2], [0, 1]]
elements = [32, 16]
equation = "-k*laplacian(u) = 5/4*pi^2*sin(pi*x/2)*sin(pi*y)"
parameters = { k = 1 }
report = { top = "maximum(u)" }
"""


def exact(x, y):
    return np.sin(np.pi * x / 2) * np.sin(np.pi * y)


def test_text_and_files_give_the_solution(tmp_path):
    (tmp_path / "plate.toml").write_text(PLATE)
    for problem in [PLATE, tmp_path / "plate.toml", str(tmp_path / "plate.toml")]:
        result = zakros.pde(problem, k=np.float32(4))
        x, y = result.nodes
        assert result.u.shape == (33, 17) and result.report == pytest.approx({"top": 0.25}, abs=1e-5)
        assert 0.1 < abs(result.u - exact(x[:, None], y) / 4).max() / result.estimated_error < 10
    assert result(0.3, 0.4) == pytest.approx(exact(0.3, 0.4) / 4, abs=1e-5)
    np.testing.assert_allclose(result(x[:, None], y), result.u, atol=1e-14)
    result.save(tmp_path / "u.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "u.npy"), result.u)
    assert "top = 0.25" in repr(result)


def test_options_are_passed_on():
    assert zakros.pde(PLATE, elements=20, estimate=False, parameters={"k": "1 + 1"}).u.shape == (21, 21)
    assert zakros.pde(PLATE, elements=[4, 2], tolerance=1e-8).estimated_error < 1e-8
    with pytest.warns(zakros.AccuracyWarning, match="too coarse"):
        zakros.pde(PLATE, elements=1)


def test_several_boxes_and_points_outside_them():
    sink = zakros.pde(ENGINEERING / "heat-sink.toml")
    assert sink.report["hottest"] == pytest.approx(78.078, abs=0.01) and len(sink.u) == len(sink.nodes) == 6
    with pytest.raises(zakros.InputError, match=r"\(0.005, 0.02\) is outside"):
        sink([0.001, 0.005], 0.02)
    assert np.isnan(sink([0.001, 0.005], 0.02, outside=np.nan)).tolist() == [False, True]


def test_faults_are_typed(tmp_path):
    with pytest.raises(zakros.InputError, match="line 4"):
        zakros.pde(PLATE.replace("laplacian", "laplasian"))
    with pytest.raises(zakros.InputError, match="no parameter `q`"):
        zakros.pde(PLATE, q=1)
    with pytest.raises(FileNotFoundError):
        zakros.pde("missing.toml")
    with pytest.raises(OSError, match="cannot write"):
        zakros.pde(PLATE).save(tmp_path / "missing" / "u.csv")
    with pytest.raises(zakros.ConvergenceError) as caught:
        zakros.pde(PLATE, solver="multigrid", max_iter=1)
    assert caught.value.x.shape == (33, 17) and caught.value.report.reason == "iteration_limit"


def test_the_command_is_installed():
    def run(*arguments):
        return subprocess.run([Path(sys.executable).with_name("zakros"), *arguments], input=PLATE, text=True, capture_output=True)

    assert json.loads(run("pde", "-", "--json").stdout)["report"] == zakros.pde(PLATE).report
    assert run("--version").stdout == f"zakros {zakros.__version__}\n"
    assert [run("pde", "-", *extra).returncode for extra in [[], ["--solver", "multigrid", "--max-iter", "1"], ["--nonsense"]]] == [0, 1, 2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_of_the_manual_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks, names = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL), {}
    for block in blocks:
        exec(block, names)
    assert names["solution"].report.converged
