"""Prints the seconds of one step of Fluidsim's decaying turbulence on one core: f64, four stages.

Usage: fluidsim_step.py CELLS
"""

import contextlib
import io
import os
import sys
import time

STEPS = 3


def seconds_per_step(cells: int) -> float:
    # Fluidsim makes its folders when it is imported.
    os.environ["FLUIDSIM_PATH"] = os.environ["FLUIDDYN_PATH_SCRATCH"] = os.getcwd()
    from fluidsim.solvers.ns3d.solver import Simul

    params = Simul.create_default_params()
    params.oper.nx = params.oper.ny = params.oper.nz = cells
    params.oper.type_fft = "fft3d.with_pyfftw"
    params.nu_2 = 1e-3
    params.init_fields.type = "noise"
    params.time_stepping.USE_CFL = False
    params.time_stepping.deltat0 = 1e-3
    params.output.HAS_TO_SAVE = False
    simulation = Simul(params)
    step = simulation.time_stepping.one_time_step_computation
    step()
    before = simulation.output.compute_energy()
    start = time.perf_counter()
    for _ in range(STEPS):
        step()
    seconds = (time.perf_counter() - start) / STEPS
    if not 0 < simulation.output.compute_energy() < before:
        sys.exit("Fluidsim's flow did not decay")
    return seconds


if __name__ == "__main__":
    with contextlib.redirect_stdout(io.StringIO()):
        result = seconds_per_step(int(sys.argv[1]))
    print(result)
