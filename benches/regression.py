"""Times two builds of motes against each other on one thread of the CPU, in interleaved rounds.

Usage: python benches/regression.py OLD NEW [--only ROW].. [--rounds 7] [--precision f32] [--folder DIR]

It takes about four minutes. Both programs do the same work, and a ratio above 1 means that NEW is slower.
The solver's rows take its own seconds from summary.json. The rows of files, and `hit`, take the processor
time of the whole command, which leaves out waiting for the disk. The rows of deflated files need h5py.
"""

import argparse
import importlib.util
import json
import resource
import shutil
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from compare import output

HIT = Path(__file__).resolve().parent.parent / "configs/hit.ron"
NO_OUTPUT = "output: (fields: (formats: []), slices: [], report: false)"
SUBGRID = "IsotropicGaussian, subgrid: (stress: 0.01, time_scale: 1), scheme: LagrangeProjection"


@dataclass(frozen=True)
class Row:
    case: str
    # The keys of the entry in summary.json that has the seconds. With none, the whole command is timed.
    entry: tuple[str, ...] = ()
    overrides: tuple[str, ...] = ()
    # A file that the case reads, from the folder of inputs.
    reads: str = ""


def cloud(model: str, cells: list[int], end: float) -> Row:
    """A density wave in a gas that drifts and swirls, as in `motes bench`."""
    swirl = 'v: "0.3*sin(2*pi*x)"' + ', w: "0.3*sin(2*pi*(x + y))"' * (len(cells) == 3)
    phase = " + ".join("xyz"[: len(cells)])
    warmth = "" if model.startswith("Monokinetic") else 'e: "0.01"'
    case = f"""(domain: (cells: {cells}, size: {[1] * len(cells)}), time: (end: {end}), {NO_OUTPUT},
        carrier: Formula(u: "0.5 + 0.3*sin(2*pi*y)", {swirl}), particles: {{"p": (model: {model},
            drag: Tau(0.5), initial: Formula(n: "1 + 0.5*sin(2*pi*({phase}))", {warmth}))}})"""
    return Row(case, ("particles", "p"))


def gas_alone(carrier: str, formats: str = "") -> str:
    """A case that only sets up a gas, of 96 MiB in f32, and writes it in `formats`."""
    return f"""(domain: (cells: [256, 256, 128], size: [1, 1, 1]), time: (end: 0), particles: {{}},
        carrier: {carrier}, output: (fields: (formats: [{formats}]), slices: [], report: false))"""


def reading(file: str) -> Row:
    axes = ', axes: "zyx"' if file.endswith(".h5") else ""
    return Row(gas_alone(f'Files(paths: ["inputs/{file}"]{axes})'), reads=file)


# These formulas cost little beside the writing.
PLAIN_GAS = 'Formula(u: "y", v: "z", w: "x")'
CUBE = [64, 64, 64]
DAM = f"""(domain: (cells: [64, 64], size: [1, 1], boundary: [Wall, Wall]), gravity: [0, -10], {NO_OUTPUT},
    time: (end: 0.015), carrier: NavierStokes(viscosity: 1, loading: 2),
    particles: {{"p": (model: Kinetic(), drag: Tau(1e-5), initial: Formula(n: "0.1 + (x < 0.5)"))}})"""
TURBULENCE = f"""(domain: (cells: [1, 1, 1], size: [6, 6, 6]), particles: {{}}, time: (end: 1), {NO_OUTPUT},
    carrier: Turbulence(cells: 64, viscosity: 0.01, dissipation: 0.1, energy: 0.5, band: [1, 3]))"""
SMALL_HIT = ("domain.cells=[32, 32, 32]", "carrier.cells=32", "carrier.spin_up=10", "time.end=20")
ROWS = {
    "hancock": cloud("AnisotropicGaussian, scheme: Hancock", CUBE, 0.3),
    "muscl": cloud("AnisotropicGaussian, scheme: Muscl(limiter: Minmod)", CUBE, 0.2),
    "galerkin1": cloud("AnisotropicGaussian, scheme: Galerkin(degree: 1)", [32, 32, 32], 0.15),
    "galerkin2": cloud("AnisotropicGaussian, scheme: Galerkin(degree: 2)", [96, 96], 0.1),
    "triangles": cloud("IsotropicGaussian, scheme: Galerkin(degree: 1, mesh: Triangles)", [128, 128], 0.1),
    "suliciu": cloud("Hybrid(gamma: 1.4), scheme: Suliciu(order: 2)", CUBE, 0.3),
    "bouchut": cloud("Monokinetic, scheme: Bouchut(order: 2)", CUBE, 0.5),
    "explicit": cloud(f"{SUBGRID}(acoustics: Explicit)", CUBE, 0.15),
    "implicit": cloud(f"{SUBGRID}(acoustics: Implicit)", CUBE, 0.15),
    "kinetic": Row(DAM, ("particles", "p")),
    "carrier": Row(TURBULENCE, ("carrier",)),
    "tracked": cloud("Lagrangian(count: 1e6)", CUBE, 0.4),
    "hdf5-write": Row(gas_alone(PLAIN_GAS, "Hdf5")),
    "hdf5-read": reading("fields_0000.h5"),
    "hdf5-deflated-read": reading("deflated.h5"),
    "npz-write": Row(gas_alone(PLAIN_GAS, "Npz")),
    "npz-read": reading("fields_0000.npz"),
    "npz-deflated-read": reading("deflated.npz"),
    "hit": Row(HIT.read_text(), overrides=(*SMALL_HIT, "particles.ref.model.count=1e5")),
}


def processor_seconds() -> float:
    """Of all child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(program: Path, row: Row, precision: str, folder: Path) -> tuple[float, int]:
    """Runs a row into the subfolder `out`, and returns its seconds and its steps."""
    case, out = folder / "case.ron", folder / "out"
    case.write_text(row.case)
    flags = ["--backend", "cpu", "--threads", "1", "--precision", precision, "--quiet"]
    start = processor_seconds()
    output(program, "run", case, "--out", out, *flags, *(f"--set={one}" for one in row.overrides))
    seconds = processor_seconds() - start
    if not row.entry:
        return seconds, 0
    entry = json.loads((out / "summary.json").read_text())
    for key in row.entry:
        entry = entry[key]
    return entry["seconds"], entry["steps"]


def write_inputs(program: Path, files: set[str], precision: str, folder: Path) -> None:
    """Puts the files that the rows read in the subfolder `inputs`."""
    gas = 'Formula(u: "sin(2*pi*(y + z))", v: "sin(2*pi*(z + x))", w: "sin(2*pi*(x + y))")'
    run(program, Row(gas_alone(gas, "Npz, Hdf5")), precision, folder)
    inputs = (folder / "out/carrier").rename(folder / "inputs")
    shutil.rmtree(folder / "out")
    if not any(file.startswith("deflated") for file in files):
        return
    import h5py
    import numpy as np

    # With noise, the values deflate as little as those of a real flow.
    generator = np.random.default_rng(1)
    with np.load(inputs / "fields_0000.npz") as plain:
        u, v, w = (plain[name] + 1e-3 * generator.random(plain[name].shape, np.float32) for name in "uvw")
    np.savez_compressed(inputs / "deflated.npz", u=u, v=v, w=w)
    with h5py.File(inputs / "deflated.h5", "w") as file:
        for name, values in zip("uvw", [u, v, w], strict=True):
            file.create_dataset(name, data=values.T, chunks=(32, 64, 64), compression="gzip", shuffle=True)


def compare(programs: list[Path], row: Row, rounds: int, precision: str, folder: Path) -> list[float]:
    """The figures of one row of the table."""
    seconds: list[list[float]] = [[], []]
    steps = set()
    for number in range(rounds):
        # The programs take turns to go first, so that a machine's drift cancels.
        for index in [number % 2, 1 - number % 2]:
            taken, count = run(programs[index], row, precision, folder)
            shutil.rmtree(folder / "out")
            seconds[index].append(taken)
            steps.add(count)
    if len(steps) > 1:
        sys.exit(f"The programs take different numbers of steps, {sorted(steps)}, in:\n{row.case}")
    old, new = seconds
    ratios = [after / before for before, after in zip(old, new, strict=True)]
    return [*map(statistics.median, [old, new, ratios]), min(ratios), max(ratios), min(new) / min(old)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("old", type=Path)
    parser.add_argument("new", type=Path)
    parser.add_argument("--only", action="append", choices=ROWS, metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--precision", choices=["f32", "f64"], default="f32")
    parser.add_argument("--folder", help="on the disk to use")
    arguments = parser.parse_args()
    programs = [arguments.old.resolve(), arguments.new.resolve()]
    names = arguments.only or list(ROWS)
    if not arguments.only and importlib.util.find_spec("h5py") is None:
        print("The deflated files are left out, for want of h5py.", file=sys.stderr)
        names = [name for name in names if "deflated" not in name]

    with tempfile.TemporaryDirectory(dir=arguments.folder) as scratch:
        folder = Path(scratch).resolve()
        if files := {ROWS[name].reads for name in names} - {""}:
            write_inputs(programs[0], files, arguments.precision, folder)
        print("| Row | OLD, s | NEW, s | NEW/OLD, median | Least | Most | Best NEW over best OLD |")
        print("|---|---|---|---|---|---|---|")
        for name in names:
            figures = compare(programs, ROWS[name], arguments.rounds, arguments.precision, folder)
            print(f"| {name} | " + " | ".join(f"{figure:.3f}" for figure in figures) + " |", flush=True)


if __name__ == "__main__":
    main()
