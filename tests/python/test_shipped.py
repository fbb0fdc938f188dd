"""Every shipped case: checked as it is, and run shrunk."""

import json

import pytest
from running import BACKENDS, ROOT, motes, run
from shrinking import shorten, shrink

CASES = sorted((ROOT / "configs").rglob("*.ron"))
# With none, pytest would skip these tests and pass.
assert len(CASES) > 30
# What shrinking brings about: a few cells cannot resolve the gas, and a sweep's grids straddle the filter.
OF_SHRINKING = ("the carrier is under-resolved", "a box holds", "`output.filter`")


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
    warnings = [words for words in summary["warnings"] if not any(part in words for part in OF_SHRINKING)]
    # Shrunk, the crossing jets start in the first cell. tests/it/health.rs runs them as they are.
    if "The run warns" in path.read_text() or path.stem == "crossing-jets":
        warnings = [words for words in warnings if "`Outflow`" not in words]
    assert warnings == []
