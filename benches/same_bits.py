"""Checks that two builds of motes write the same bytes on the CPU, for every shipped case, shrunk.

Usage: python benches/same_bits.py OLD NEW [--only CASE].. [--fraction 0.025] [--keep DIR] [--verbose]

Each case runs in f32 and in f64, and also writes its fields and particles in every format, and a checkpoint.
Only times on the clock, and the order of the list `.motes-files`, may differ. If more does, the status is 1.
"""

import argparse
import re
import struct
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests/python"))
from shrinking import shorten, shrink  # noqa: E402

TIMED_KEYS = re.compile(rb'("?\b(?:seconds|wall_seconds|updates_per_second)"?: ?)[-+.\deE]+')
TIMED_RECORDS = (b"seconds", b"carrier_seconds")
TIMED_COLUMNS = (b"Time taken", b"Seconds", b"Updates a second")
CHECKPOINT_MAGIC = b"\x89MOTES\r\n"


def untimed_checkpoint(saved: bytes) -> bytes:
    """A checkpoint's records without their times. docs/checkpoints.md has the format."""
    parts, start = [saved[: len(CHECKPOINT_MAGIC)]], len(CHECKPOINT_MAGIC)
    while start < len(saved):
        (name_length,) = struct.unpack_from("<I", saved, start)
        name = saved[start + 4 : start + 4 + name_length]
        (length,) = struct.unpack_from("<Q", saved, start + 4 + name_length)
        contents = start + 12 + name_length
        end = contents + length + 4
        # A time also changes its record's length and checksum.
        if name.split(b"/")[-1] in TIMED_RECORDS:
            parts.append(name)
        elif name == b"cover":
            parts.append(name + TIMED_KEYS.sub(rb"\1", saved[contents : contents + length]))
        else:
            parts.append(saved[start:end])
        start = end
    return b"".join(parts)


def untimed_table(table: re.Match[bytes]) -> bytes:
    """A table of the report, with the columns of times emptied."""
    headings = re.findall(rb"<th>(.*?)</th>", table[0])
    columns = iter(headings * table[0].count(b"<tr>"))
    return re.sub(rb"<td>.*?</td>", lambda cell: b"" if next(columns) in TIMED_COLUMNS else cell[0], table[0])


def untimed(path: Path) -> bytes:
    """A file's bytes, without what depends on the clock."""
    contents = path.read_bytes()
    if path.name == ".motes-files":
        # Its order is that in which two threads finished the files.
        return b"\n".join(sorted(contents.splitlines()))
    if path.name == "summary.json":
        return TIMED_KEYS.sub(rb"\1", contents)
    if path.name == "report.html":
        return re.sub(rb"<table>.*?</table>", untimed_table, contents)
    return untimed_checkpoint(contents) if path.suffix == ".motes" else contents


def results(program: Path, case: str, precision: str, folder: Path) -> dict[str, bytes]:
    """Runs the case in a new folder, and returns each file that the run wrote."""
    folder.mkdir(parents=True)
    (folder / "case.ron").write_text(case)
    outputs = ["fields=(formats: [Npz, Vti, Hdf5])", "checkpoint=()"]
    if "Lagrangian(" in re.sub(r"//.*", "", case):
        outputs.append("particles=(formats: [Npz, Vtp, Hdf5])")
    command = [str(program), "run", "case.ron", "--out", "out", "--backend", "cpu", "--threads", "1"]
    command += ["--precision", precision, *(f"--set=output.{output}" for output in outputs)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{program} failed in {folder}:\n{done.stderr}")
    out = folder / "out"
    files = {path.relative_to(out).as_posix(): untimed(path) for path in out.rglob("*") if path.is_file()}
    for ending in ["stats.csv", "fields_0000.npz", "checkpoint_0000.motes", "summary.json"]:
        if not any(name.endswith(ending) for name in files):
            sys.exit(f"{program} wrote no {ending} in {folder}")
    return files


def main() -> None:
    cases = {path.stem: path for path in sorted((ROOT / "configs").rglob("*.ron"))}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("old", type=Path)
    parser.add_argument("new", type=Path)
    parser.add_argument("--only", action="append", choices=cases, metavar="CASE", help="it may be repeated")
    parser.add_argument("--fraction", type=float, default=1 / 40, help="of each case's time")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder in which to leave the runs")
    parser.add_argument("--verbose", action="store_true", help="name every file that is compared")
    arguments = parser.parse_args()

    kinds: Counter[str] = Counter()
    differences = 0
    for name, precision in ((name, kind) for name in arguments.only or cases for kind in ["f32", "f64"]):
        case = shorten(shrink(cases[name].read_text()), arguments.fraction)
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(arguments.keep or scratch, f"{name}-{precision}")
            old = results(arguments.old.resolve(), case, precision, folder / "old")
            new = results(arguments.new.resolve(), case, precision, folder / "new")
        files = sorted(old.keys() | new.keys())
        different = [file for file in files if old.get(file) != new.get(file)]
        print(f"{name:28}{precision}{len(files):6} files, {len(different)} differ", flush=True)
        for file in files if arguments.verbose else different:
            fault = "only in NEW" if file not in old else "only in OLD" if file not in new else "DIFFERS"
            print(f"    {file}: {fault if file in different else 'the same'}")
        kinds.update(Path(file).suffix or Path(file).name for file in files)
        differences += len(different)

    if not kinds:
        sys.exit("No file was compared.")
    counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
    print(f"{differences} of {kinds.total()} files differ. Compared: {counts}.")
    sys.exit(1 if differences else 0)


if __name__ == "__main__":
    main()
