"""Times whole runs and their main parts, for two builds of motes in interleaved rounds.

Usage: python benches/whole_run.py OLD NEW [--only ROW].. [--rounds 3]

A round takes about four minutes. The row `row` needs Linux and a GPU, which may be a software adapter.
The row `fluidsim` needs that package, and takes it in the place of OLD. The row `outside` takes
ten minutes more, and runs only if it is named.
"""

import argparse
import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from compare import HERE, output, script
from regression import NO_OUTPUT, Row, cloud, run

CONFIGS = HERE.parent / "configs"
CARRIER = f"""(domain: (cells: [1, 1, 1], size: [5, 5, 5]), particles: {{}}, time: (end: 2), {NO_OUTPUT},
    carrier: Turbulence(cells: 128, viscosity: 1e-3, dissipation: 6.35e-4, band: [3.5, 4.5], seed: 1))"""


def seconds_of(row: Row) -> Callable[[Path], float]:
    """The processor seconds of the whole command on one thread, or the solver's own seconds for one step."""

    def measure(program: Path) -> float:
        with tempfile.TemporaryDirectory() as folder:
            seconds, steps = run(program, row, "f32", Path(folder))
        return seconds / max(steps, 1)

    return measure


def host_seconds_a_row(program: Path) -> float:
    """The processor seconds of the two threads that drive a GPU, from one row of hit-128 to the next."""
    # The host's work for a row depends on the cells and the filter alone, so all else is cut down.
    settings = ["carrier.cells=16", "carrier.spin_up=0", "particles.ref.model.count=1e5", "time.end=7e-4"]
    settings += [
        "particles.ag.scheme=FirstOrder",
        "particles.mk.scheme=FirstOrder",
        "output.stats.every=1e-4",
    ]
    settings += ["output.slices=[]", "output.report=false", "output.fields=(formats: [])"]
    # The threads' time when the table first had each number of lines.
    seconds: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        command = [program, "run", CONFIGS / "hit-128.ron", "--backend=gpu", "--threads=1", "--quiet"]
        flags = [f"--out={folder}", *(f"--set={setting}" for setting in settings)]
        process = subprocess.Popen([*map(str, command), *flags], stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(OSError):
                lines = (Path(folder) / "ref/stats.csv").read_text().count("\n")
                # They are listed in the order in which they started: the main one, the pool's, the driver's.
                threads = list(Path(f"/proc/{process.pid}/task").iterdir())[:2]
                times = [int((thread / "schedstat").read_text().split()[0]) for thread in threads]
                seconds.setdefault(lines, 1e-9 * sum(times))
            time.sleep(0.01)
    if process.returncode != 0:
        sys.exit(f"{program} ended with status {process.returncode}")
    # The first rows compile kernels, and the last is followed by the end of the run.
    return (seconds[8] - seconds[4]) / 4


def outside_stepping(program: Path) -> float:
    """The part of a whole run of hit-128, on all cores, that is spent outside the steps."""
    with tempfile.TemporaryDirectory() as folder:
        output(program, "run", CONFIGS / "hit-128.ron", "--backend=cpu", f"--out={folder}")
        summary = json.loads((Path(folder) / "summary.json").read_text())
    steppers = [summary["carrier"], *summary["particles"].values()]
    return float(1 - sum(stepper["seconds"] for stepper in steppers) / summary["wall_seconds"])


CARRIER_STEP = seconds_of(Row(CARRIER, ("carrier",)))
ROWS = {
    "hit": seconds_of(Row((CONFIGS / "hit.ron").read_text())),
    "carrier": CARRIER_STEP,
    "fluidsim": CARRIER_STEP,
    "hancock": seconds_of(cloud("AnisotropicGaussian", [128, 128, 128], 0.15)),
    "tracked": seconds_of(cloud("Lagrangian(count: 4e6)", [64, 64, 64], 0.6)),
    "row": host_seconds_a_row,
    "outside": outside_stepping,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("old", type=Path)
    parser.add_argument("new", type=Path)
    parser.add_argument("--only", action="append", choices=ROWS, metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    programs = [arguments.old.resolve(), arguments.new.resolve()]
    print("| Row | OLD | NEW | NEW/OLD, median | Least | Most |\n|---|---|---|---|---|---|")
    for name in arguments.only or [name for name in ROWS if name != "outside"]:
        figures: list[list[float]] = [[], []]
        for number in range(arguments.rounds):
            # The programs take turns to go first, so that a machine's drift cancels.
            for index in [number % 2, 1 - number % 2]:
                is_peer = name == "fluidsim" and index == 0
                figure = script("fluidsim_step.py", 128) if is_peer else ROWS[name](programs[index])
                figures[index].append(figure)
        ratios = [new / old for old, new in zip(*figures, strict=True)]
        cells = [*map(statistics.median, [*figures, ratios]), min(ratios), max(ratios)]
        print(f"| {name} | " + " | ".join(f"{cell:.3g}" for cell in cells) + " |", flush=True)


if __name__ == "__main__":
    main()
