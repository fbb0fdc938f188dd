"""Measures the kinetic model's speed and storage on one core, at four relaxation times.

Usage: kinetic.py

It needs `cargo build --release`, and takes about two minutes. The rounds are interleaved.
"""

import csv
import json
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MOTES = os.environ.get("MOTES", str(ROOT / "target/release/motes"))
ROUNDS = 5
CELLS = 128
TAUS = [1e-2, 1e-3, 1e-4, 1e-5]


def run(folder: Path, tau: float) -> dict[str, float]:
    """The volcano's entry in the summary, and its last distance to equilibrium."""
    overrides = [f"domain.cells=[{CELLS}, {CELLS}]", f"particles.p.drag=Tau({tau})", "time.end=0.02"]
    command = [MOTES, "run", str(ROOT / "configs/volcano.ron"), "--backend", "cpu", "--threads", "1"]
    command += [f"--set={override}" for override in [*overrides, "output=(slices: [])"]]
    subprocess.run([*command, "--out", str(folder), "--overwrite", "--quiet"], check=True)
    summary = json.loads((folder / "summary.json").read_text())
    with (folder / "p/stats.csv").open() as table:
        distance = float(list(csv.DictReader(table))[-1]["equilibrium_distance"])
    return {**summary["particles"]["p"], "distance": distance, "fluid": summary["carrier"]["seconds"]}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rounds = [[run(Path(folder), tau) for tau in TAUS] for _ in range(ROUNDS)]
    print("| τ | Steps | Distance over τ | Updates/s | Least | Most | Fluid's share | Bytes a cell |")
    print("|---|---|---|---|---|---|---|---|")
    for tau, runs in zip(TAUS, zip(*rounds, strict=True), strict=True):
        rates, first = [run["updates_per_second"] for run in runs], runs[0]
        fluid = statistics.median(run["fluid"] / run["seconds"] for run in runs)
        figures = [tau, first["steps"], first["distance"] / tau, statistics.median(rates)]
        figures += [min(rates), max(rates), fluid, first["bytes"] / (32 * CELLS) ** 2]
        print("| " + " | ".join(f"{figure:.3g}" for figure in figures) + " |")


if __name__ == "__main__":
    main()
