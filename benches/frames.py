"""The time of a run against its number of outputs. Ten times as many may cost twelve times as much.

Usage: python benches/frames.py [--frames 400] [--rounds 3] [--folder DIR]
"""

import argparse
import os
import resource
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

MOTES = os.environ.get("MOTES", str(Path(__file__).resolve().parent.parent / "target/release/motes"))
CASE = """(domain: (cells: [8], size: [1]), particles: {{"p": (model: Monokinetic)}}, time: (end: 1),
    output: (slices: [], {}))"""
OUTPUTS = {
    "VTK frames": "fields: (every: {}, formats: [Vti])",
    "table rows": "stats: (every: {})",
}


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def seconds(output: str, frames: int, folder: str | None) -> tuple[float, float]:
    """The wall time and the processor's time of one run."""
    with tempfile.TemporaryDirectory(dir=folder) as work:
        Path(work, "case.ron").write_text(CASE.format(output.format(1 / frames)))
        wall, processor = time.perf_counter(), processor_seconds()
        command = [MOTES, "run", "case.ron", "--backend", "cpu", "--threads", "1", "--quiet"]
        subprocess.run(command, cwd=work, check=True)
        return time.perf_counter() - wall, processor_seconds() - processor


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=400)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", help="where the runs write")
    arguments = parser.parse_args()
    counts = [arguments.frames, 10 * arguments.frames]
    for name, output in OUTPUTS.items():
        rounds = [
            [seconds(output, count, arguments.folder) for count in counts] for _ in range(arguments.rounds)
        ]
        for index, clock in enumerate(["wall", "processor"]):
            few, many = (statistics.median(run[index] for run in runs) for runs in zip(*rounds, strict=True))
            times = f"{few:.2f} s for {counts[0]}, {many:.2f} s for {counts[1]}"
            print(f"{name}, {clock}: {times}: {many / few:.1f} times")


if __name__ == "__main__":
    main()
