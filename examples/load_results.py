"""Prints what a run found for each population, from its tables and its last fields.

Usage: load_results.py out/hit
"""

import json
import sys
from pathlib import Path

import numpy as np

folder = Path(sys.argv[1])
for name in json.loads((folder / "summary.json").read_text())["particles"]:
    statistics = np.genfromtxt(folder / name / "stats.csv", delimiter=",", names=True, ndmin=1)
    print(f"{name}: segregation {statistics['segregation'][-1]:.3f} at t = {statistics['time'][-1]:g}")
    for path in sorted((folder / name).glob("fields_*.npz"))[-1:]:
        # Arrays are indexed [ix, iy, iz], and x, y and z hold the cell centres.
        fields = np.load(path)
        densest = np.unravel_index(fields["n"].argmax(), fields["n"].shape)
        place = ", ".join(f"{axis} = {fields[axis][i]:.3f}" for axis, i in zip("xyz", densest, strict=False))
        print(f"  n reaches {fields['n'].max():.1f}, at {place}")
