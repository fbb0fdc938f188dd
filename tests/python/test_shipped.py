"""Every shipped case: checked as it is, and run shrunk."""

import json

import pytest
from running import BACKENDS, ROOT, motes, run
from shrinking import shorten, shrink

CASES = sorted((ROOT / "configs").rglob("*.ron"))
# With none, pytest would skip these tests and pass.
assert len(CASES) > 30


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_it_passes_the_check(tmp_path, path):
    assert motes(tmp_path, "check", path, "--backend", "cpu") == ""


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_it_runs_shrunk(tmp_path, path, backend):
    run(tmp_path, shorten(shrink(path.read_text())), backend=backend)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["backend"] == backend
    assert min(entry["steps"] for entry in summary["particles"].values()) > 0
    assert "the mass has drifted" not in (tmp_path / "out/report.html").read_text()
