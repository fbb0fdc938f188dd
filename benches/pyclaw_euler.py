"""Prints the cell updates per second of PyClaw's 3D Euler solver, on one core.

Usage: pyclaw_euler.py CELLS STEPS

The set-up is the nearest to the ten-moment scheme that PyClaw has, and its fastest at second order:
the classic Fortran kernels, minmod, and dimensional splitting, on a smooth periodic flow.
"""

import sys
import time

import numpy as np
from clawpack import pyclaw, riemann

GAMMA = 1.4


def updates_per_second(cells: int, steps: int) -> float:
    solver = pyclaw.ClawSolver3D(riemann.euler_3D)
    solver.dimensional_split = True
    solver.limiters = pyclaw.limiters.tvd.minmod
    solver.all_bcs = pyclaw.BC.periodic
    solver.dt_variable = False
    solver.dt_initial = solver.dt = 0.2 / cells

    domain = pyclaw.Domain([0.0] * 3, [1.0] * 3, [cells] * 3)
    state = pyclaw.State(domain, 5)
    state.problem_data["gamma"] = GAMMA
    x, y, z = (2 * np.pi * axis for axis in state.grid.p_centers)
    state.q[0] = 1 + 0.3 * np.sin(x + y + z)
    state.q[1:4] = 0.3 * state.q[0] * np.array([np.sin(y), np.sin(z), np.sin(x)])
    state.q[4] = 1 / (GAMMA - 1) + 0.5 * (state.q[1:4] ** 2).sum(axis=0) / state.q[0]
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.evolve_to_time(solution)

    before = state.q[0].copy()
    start = time.perf_counter()
    for _ in range(steps):
        solver.evolve_to_time(solution)
    seconds = time.perf_counter() - start
    after = solution.state.q[0]
    if not (abs(after.mean() - 1) < 1e-5 and np.abs(after - before).max() > 0):
        sys.exit("PyClaw's solution did not advance, or lost mass")
    return float(cells**3 * steps / seconds)


if __name__ == "__main__":
    print(updates_per_second(int(sys.argv[1]), int(sys.argv[2])))
