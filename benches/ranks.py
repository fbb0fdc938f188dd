"""Two ranks of one thread against one process of two threads, at 128³, in interleaved rounds.

Usage: ranks.py

It needs `cargo build --release --features mpi` and Open MPI's `mpirun`, and takes about three minutes.
"""

import json
import os
import re
import statistics
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MOTES = os.environ.get("MOTES", str(ROOT / "target/release/motes"))
ROUNDS = 5
CASE = """(
    domain: (cells: [128, 128, 128], size: [5, 5, 5]),
    carrier: Turbulence(cells: 64, viscosity: 2e-3, dissipation: 6.35e-4),
    particles: {
        "moments": (model: AnisotropicGaussian, drag: Stokes(3)),
        "tracked": (model: Lagrangian(count: 4e6), drag: Stokes(3)),
    },
    time: (end: 6),
    output: (fields: (formats: []), slices: []),
)"""


def run(folder: Path, launcher: list[str], threads: int) -> tuple[dict[str, float], list[str]]:
    """Its costs, and its statistics."""
    out = folder / "out"
    flags = ["--out", str(out), "--backend", "cpu", "--threads", str(threads), "--overwrite", "--quiet"]
    subprocess.run([*launcher, MOTES, "run", str(folder / "case.ron"), *flags], check=True)
    summary = json.loads((out / "summary.json").read_text())
    costs = {"carrier, seconds": summary["carrier"]["seconds"], "whole run, seconds": summary["wall_seconds"]}
    for name, entry in summary["particles"].items():
        costs |= {f"{name}, updates/s": entry["updates_per_second"], f"{name}, bytes": entry["bytes"]}
    return costs, [(out / name / "stats.csv").read_text() for name in summary["particles"]]


def halo_bytes(folder: Path, launcher: list[str]) -> float:
    """What one rank sends to the other in a step of the moments, by Open MPI's count."""
    counting = ["--mca", "pml_monitoring_enable", "1", "--mca", "pml_monitoring_enable_output", "1"]
    alone = 'particles={"p": (model: AnisotropicGaussian)}'
    sent = []
    for steps in (10, 20):
        changes = [alone, "carrier=Still", f"time=(end: {steps}, step: 1)"]
        flags = [
            "--out",
            str(folder / "out"),
            "--backend",
            "cpu",
            "--overwrite",
            *(f"--set={one}" for one in changes),
        ]
        line = [*launcher, *counting, MOTES, "run", str(folder / "case.ron"), *flags]
        done = subprocess.run(line, check=True, capture_output=True, text=True)
        sent.append(int(re.findall(r"^E\t0\t1\t(\d+) bytes", done.stdout + done.stderr, re.M)[0]))
    return (sent[1] - sent[0]) / 10


def main() -> None:
    launcher = [
        "mpirun",
        "-n",
        "2",
        "--oversubscribe",
        *(["--allow-run-as-root"] if os.geteuid() == 0 else []),
    ]
    rounds = []
    with tempfile.TemporaryDirectory() as name:
        Path(name, "case.ron").write_text(CASE)
        for _ in range(ROUNDS):
            (one, expected), (two, found) = run(Path(name), [], 2), run(Path(name), launcher, 1)
            if found != expected:
                raise SystemExit("two ranks do not give the results of one process")
            rounds.append((one, two))
        print(f"A rank sends {halo_bytes(Path(name), launcher):.0f} bytes in a step of the moments.")
    print(f"{'':22} {'one process':>12} {'each rank':>12}  ratio (least to most)")
    for key in rounds[0][0]:
        ratios = [two[key] / one[key] for one, two in rounds]
        medians = "".join(
            f" {statistics.median(pair[side][key] for pair in rounds):12.3g}" for side in (0, 1)
        )
        print(f"{key:22}{medians}  {statistics.median(ratios):.3f} ({min(ratios):.3f} to {max(ratios):.3f})")


if __name__ == "__main__":
    main()
