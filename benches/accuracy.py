"""Measures each scheme's error against tracked particles and its cost, on the CPU.

Usage: accuracy.py [PICTURE]

It needs `cargo build --release`, NumPy and Matplotlib, and takes about a quarter of an hour on two cores.
It prints a table for each study, and draws them in PICTURE (docs/figures/error-cost.png by default).
Runs are repeated in interleaved rounds, and a cost is the median time spent in the population's steps.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
MOTES = os.environ.get("MOTES", str(ROOT / "target/release/motes"))
ROUNDS = 3
# A run that takes longer than this many seconds averages the machine's drift by itself, and is made once.
LONG = 20.0
PARTICLES = 2**24

SCHEMES = {
    "Hancock": "Hancock",
    "MUSCL, minmod": "Muscl(limiter: Minmod)",
    "MUSCL, central": "Muscl(limiter: MonotonizedCentral)",
    "First order": "FirstOrder",
    "Galerkin 1": "Galerkin(degree: 1)",
    "Galerkin 2": "Galerkin(degree: 2)",
    "Triangles": "Galerkin(degree: 1, mesh: Triangles)",
    "Suliciu 2": "Suliciu(order: 2)",
    "Bouchut 2": "Bouchut(order: 2)",
}
SNAPSHOT = """(domain: (cells: [64, 64, 64], size: [5, 5, 5]), particles: {}, time: (end: 0),
    carrier: Turbulence(cells: 64, viscosity: 1e-3, dissipation: 6.35e-4, spin_up: 60, seed: 1))"""


@dataclass(frozen=True)
class Flow:
    """Particles start uniform and at rest. The error is taken on `boxes` boxes an axis."""

    carrier: str
    dims: int
    size: float
    end: float
    tau: float
    boxes: int


@dataclass
class Run:
    scheme: str
    cells: int
    error: float = math.nan
    segregation: float = math.nan
    seconds: list[float] = field(default_factory=list)

    def cost(self) -> float:
        return statistics.median(self.seconds)


@dataclass
class Study:
    title: str
    flow: Flow
    model: str
    runs: list[Run]


def seven_modes() -> str:
    """A steady, divergence-free flow with an rms speed of 0.29."""
    modes = [(1, 0), (0, 2), (1, -2), (3, 1), (2, 3), (-4, 1), (2, -4)]
    u, v = (
        " + ".join(
            f"({0.155 * (ky, -kx)[axis] / math.hypot(kx, ky)})*cos(2*pi*(({kx})*x + ({ky})*y) + {index**2})"
            for index, (kx, ky) in enumerate(modes)
        )
        for axis in (0, 1)
    )
    return f'Formula(u: "{u}", v: "{v}", cells: 256)'


def studies() -> list[Study]:
    def runs(ladders: dict[str, list[int]]) -> list[Run]:
        return [Run(scheme, cells) for scheme, ladder in ladders.items() for cells in ladder]

    def smooth(tau: float, model: str, name: str, *more: str) -> Study:
        schemes = [*list(SCHEMES)[:6], *more]
        ladders = {s: [32, 64, 128] if "Galerkin" in SCHEMES[s] else [32, 64, 128, 256] for s in schemes}
        return Study(f"2D, τ = {tau}, {name}", Flow(seven_modes(), 2, 1, 1, tau, 32), model, runs(ladders))

    def turbulent(stokes: float, model: str, name: str, ladders: dict[str, list[int]]) -> Study:
        flow = Flow('File("snapshot/carrier/fields_0000.npz")', 3, 5, 10, 1.255 * stokes, 64)
        return Study(f"3D, St = {stokes}, {name}", flow, model, runs(ladders))

    usual = {scheme: [64, 128] for scheme in list(SCHEMES)[:4]} | {"Galerkin 1": [64]}
    return [
        turbulent(1, "AnisotropicGaussian", "ten moments", usual | {"MUSCL, minmod": [64, 128, 256]}),
        turbulent(0.3, "Monokinetic", "monokinetic", usual | {"Suliciu 2": [64], "Bouchut 2": [64, 128]}),
        smooth(0.02, "AnisotropicGaussian", "anisotropic"),
        smooth(0.08, "AnisotropicGaussian", "anisotropic"),
        smooth(0.08, "IsotropicGaussian", "isotropic", "Triangles", "Suliciu 2"),
        smooth(0.08, "Monokinetic", "monokinetic", "Triangles", "Suliciu 2", "Bouchut 2"),
    ]


def motes(folder: Path, case: str, out: str) -> Path:
    (folder / "case.ron").write_text(case)
    command = [MOTES, "run", "case.ron", "--backend", "cpu", "--out", out, "--overwrite", "--quiet"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return folder / out


def solve(folder: Path, flow: Flow, population: str, cells: int) -> tuple[NDArray[np.float64], float]:
    """The density's means over the flow's boxes, and the seconds spent in the steps."""
    domain = f"(cells: {[cells] * flow.dims}, size: {[flow.size] * flow.dims})"
    case = f"""(domain: {domain}, carrier: {flow.carrier}, time: (end: {flow.end}), output: (slices: []),
        particles: {{"p": (model: {population}, drag: Tau({flow.tau}))}})"""
    out = motes(folder, case, "out")
    with np.load(out / "p/fields_0000.npz") as fields:
        boxes = fields["n"].astype(np.float64).reshape([flow.boxes, cells // flow.boxes] * flow.dims)
    seconds = json.loads((out / "summary.json").read_text())["particles"]["p"]["seconds"]
    return boxes.mean(axis=tuple(range(1, 2 * flow.dims, 2))), seconds


def measure(folder: Path, study: Study) -> None:
    flow = study.flow
    count = PARTICLES if flow.dims == 3 else PARTICLES // 4
    reference, _ = solve(folder, flow, f"Lagrangian(count: {count})", flow.boxes)
    for _ in range(ROUNDS):
        for run in study.runs:
            if sum(run.seconds[:1]) < LONG:
                n, seconds = solve(folder, flow, f"{study.model}, scheme: {SCHEMES[run.scheme]}", run.cells)
                run.error, run.segregation = float(np.abs(n - reference).mean()), float((n * n).mean())
                run.seconds.append(seconds)
    # The counting noise adds the inverse of the particles in a box.
    segregation = (reference * reference).mean() - reference.size / count
    print(f"\n{study.title}. Tracked particles have a segregation of {segregation:.3f}.\n")
    print("| Scheme | Cells | Error | Segregation | Seconds |\n|---|---|---|---|---|")
    for run in study.runs:
        print(f"| {run.scheme} | {run.cells} | {run.error:.4f} | {run.segregation:.3f} | {run.cost():.3g} |")
    sys.stdout.flush()


def draw(done: list[Study], picture: Path) -> None:
    figure, panels = plt.subplots(2, 3, figsize=(13, 8), layout="constrained")
    lines = {}
    for study, panel in zip(done, panels.flat, strict=True):
        for index, scheme in enumerate(SCHEMES):
            runs = [run for run in study.runs if run.scheme == scheme]
            costs, errors = [run.cost() for run in runs], [run.error for run in runs]
            width = 2.5 if scheme == "Hancock" else 1
            (lines[scheme],) = panel.loglog(costs, errors, f"C{index}{'osD.^vP<>'[index]}-", lw=width, ms=5)
        panel.set(title=study.title, xlabel="seconds", ylabel="mean of |n − n_tracked|")
        panel.grid(which="both", alpha=0.25)
    figure.legend(list(lines.values()), list(lines), loc="outside lower center", ncols=len(lines))
    figure.savefig(picture, dpi=90)


def main() -> None:
    every = studies()
    with tempfile.TemporaryDirectory() as folder:
        motes(Path(folder), SNAPSHOT, "snapshot")
        for study in every:
            measure(Path(folder), study)
    draw(every, Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs/figures/error-cost.png")


if __name__ == "__main__":
    main()
