"""Every shipped case: checked as it is, and run shrunk."""

import json
import re

import pytest
from running import BACKENDS, ROOT, motes, run
from shrinking import shrink

CASES = sorted((ROOT / "configs").rglob("*.ron"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_it_passes_the_check(tmp_path, path):
    assert motes(tmp_path, "check", path, "--backend", "cpu") == ""


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_it_runs_shrunk(tmp_path, path, backend):
    case = shrink(path.read_text())
    end = float(re.search(r"end: ([\d.]+)", case)[1]) / 40
    run(
        tmp_path,
        re.sub(r"Stokes\(\[.*?\]\)", "Stokes([0.05, 15])", case),
        "--set",
        f"time.end={end}",
        backend=backend,
    )
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["backend"] == backend and all(
        entry["steps"] > 0 for entry in summary["particles"].values()
    )
    assert "the mass has drifted" not in (tmp_path / "out/report.html").read_text()
