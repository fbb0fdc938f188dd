"""The cost of a checkpoint of ten moments, against copying a file of its size, in interleaved rounds.

Usage: python benches/checkpoint.py [--cells 256] [--rounds 5] [--folder DIR] [--backend cpu]
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

MOTES = os.environ.get("MOTES", str(Path(__file__).resolve().parent.parent / "target/release/motes"))
CASE = """(domain: (cells: [{0}, {0}, {0}], size: [1, 1, 1]), time: (end: 0),
    particles: {{"p": (model: AnisotropicGaussian, initial: Formula(n: "1 + x", u: "x", e: "x"))}},
    output: (fields: (formats: []), slices: []))"""


def peak_memory(command: list[str]) -> int:
    """Runs it, and returns its peak resident memory in KiB."""
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status != 0:
        raise SystemExit(f"{command} failed")
    return usage.ru_maxrss


def copy_seconds(source: Path, target: Path) -> tuple[float, float]:
    """Until the copy is in the system's cache, and until it is on the disk, as a checkpoint is."""
    start = time.perf_counter()
    shutil.copyfile(source, target)
    cached = time.perf_counter()
    with open(target, "r+b") as file:
        os.fsync(file.fileno())
    return cached - start, time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=256)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--folder", help="on the disk to measure")
    parser.add_argument("--backend", default="cpu")
    arguments = parser.parse_args()
    rounds: list[dict[str, float]] = []
    for _ in range(arguments.rounds):
        with tempfile.TemporaryDirectory(dir=arguments.folder) as name:
            case, out = Path(name, "case.ron"), Path(name, "out")
            case.write_text(CASE.format(arguments.cells))
            run = [MOTES, "run", str(case), "--out", str(out), "--backend", arguments.backend]
            plain = peak_memory([*run, "--quiet"])
            saving = peak_memory([*run, "--quiet", "--overwrite", "--set", "output.checkpoint=()"])
            saved = json.loads((out / "summary.json").read_text())["checkpoint"]
            cached, flushed = copy_seconds(out / saved["file"], Path(name, "copy"))
            # A checkpoint that does not load has no speed.
            peak_memory([*run, "--quiet", "--resume"])
            rounds.append(
                {
                    "seconds": saved["seconds"],
                    "over a copy to the disk": saved["seconds"] / flushed,
                    "over a copy to the cache": saved["seconds"] / cached,
                    "peak memory over a run without": saving / plain,
                }
            )
    for key in rounds[0]:
        values = [one[key] for one in rounds]
        print(f"{key:32} {statistics.median(values):.3f}  ({min(values):.3f} to {max(values):.3f})")


if __name__ == "__main__":
    main()
