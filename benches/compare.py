"""Times the CPU kernels beside PyClaw and pyFFTW, and against themselves, in interleaved rounds.

Usage: compare.py [ROUNDS]

It needs `cargo build --release`, and the packages in benches/requirements.txt (PyClaw needs gfortran).
Each ratio is taken within a round, from neighbouring runs, so that a machine's drift cancels.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
MOTES = os.environ.get("MOTES", str(HERE.parent / "target/release/motes"))
STAGES = 3


def output(*command: object) -> str:
    # PyClaw leaves a log in the working folder.
    with tempfile.TemporaryDirectory() as folder:
        one_core = {**os.environ, "OMP_NUM_THREADS": "1"}
        done = subprocess.run(
            [str(word) for word in command], cwd=folder, env=one_core, capture_output=True, text=True
        )
    if done.returncode != 0:
        sys.exit(done.stderr)
    return done.stdout


def motes(name: str, cells: int, threads: int = 1) -> float:
    arguments = ["--backend", "cpu", "--only", name, "--cells", cells, "--threads", threads, "--json"]
    return float(json.loads(output(MOTES, "bench", *arguments))["results"][name]["updates_per_second"])


def script(name: str, *arguments: int) -> float:
    return float(output(sys.executable, HERE / name, *arguments))


def one_round() -> dict[str, float]:
    large = motes("anisotropic", 256)
    small = motes("anisotropic", 64)
    pyclaw_small = script("pyclaw_euler.py", 64, 10)
    pyclaw = script("pyclaw_euler.py", 128, 2)
    single = motes("anisotropic", 128)
    double = motes("anisotropic", 128, threads=2)
    hybrid = motes("hybrid", 128)
    tracked = motes("tracked", 128)
    explicit, implicit = motes("explicit", 64), motes("implicit", 64)
    stage = 128**3 / motes("carrier", 128) / STAGES
    transform = script("pyfftw_transform.py", 128)
    return {
        "Ten moments, 64³, updates/s": small,
        "Ten moments, 128³, updates/s": single,
        "Ten moments, 128³, two threads, updates/s": double,
        "Tracked particles, updates/s": tracked,
        "PyClaw, 64³, updates/s": pyclaw_small,
        "PyClaw, 128³, updates/s": pyclaw,
        "Carrier stage, 128³, s": stage,
        "pyFFTW transform, 128³, s": transform,
        "Ten moments over PyClaw, 64³": small / pyclaw_small,
        "Ten moments over PyClaw, 128³": single / pyclaw,
        "Two threads over one": double / single,
        "Cost of an update, 256³ over 64³": small / large,
        "Tracked particles over ten moments": tracked / single,
        "Second-order Suliciu, hybrid, over ten moments": hybrid / single,
        "Cost of an implicit subgrid step over an explicit one": explicit / implicit,
        "Carrier stage over nine pyFFTW transforms": stage / (9 * transform),
    }


def main() -> None:
    rounds = [one_round() for _ in range(int(sys.argv[1]) if len(sys.argv) > 1 else 5)]
    print("| Figure | Median | Least | Most |\n|---|---|---|---|")
    for name in rounds[0]:
        values = [figures[name] for figures in rounds]
        print(f"| {name} | {statistics.median(values):.3g} | {min(values):.3g} | {max(values):.3g} |")


if __name__ == "__main__":
    main()
