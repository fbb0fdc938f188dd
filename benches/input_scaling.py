"""How the time of `motes check` grows with ten times the snapshots of a series, or the rows of a table.

Usage: python benches/input_scaling.py [--snapshots 300] [--rows 20000] [--rounds 3]
"""

import argparse
import os
import resource
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import scipy.io

MOTES = os.environ.get("MOTES", str(Path(__file__).resolve().parent.parent / "target/release/motes"))
CASE = """(domain: (cells: [8, 8], size: [1, 1]), carrier: Files(paths: ["gas*"], {keys}), time: (end: {end}),
    particles: {{}}, output: (slices: []))"""


def series(count: int) -> np.ndarray:
    return np.random.default_rng(1).random((count, 8, 8, 2))


# Each of these writes `count` snapshots or rows, and returns the keys that the case needs.


def npz_files(folder: Path, count: int) -> str:
    for index, (u, v) in enumerate(series(count).transpose(0, 3, 1, 2)):
        np.savez(folder / f"gas{index}.npz", u=u, v=v, time=index)
    return ""


def one_npz_array(folder: Path, count: int) -> str:
    np.savez_compressed(folder / "gas.npz", velocity=series(count), time=np.arange(count))
    return 'axes: "tyxc"'


def one_matlab_array(folder: Path, count: int) -> str:
    scipy.io.savemat(folder / "gas.mat", {"velocity": series(count).T}, do_compression=True)
    return 'axes: "cxyt", interval: 1'


def netcdf3_records(folder: Path, count: int) -> str:
    with scipy.io.netcdf_file(folder / "gas.nc", "w") as file:
        for name, length in [("time", None), ("y", 8), ("x", 8), ("component", 2)]:
            file.createDimension(name, length)
        file.createVariable("time", "d", ["time"])[:] = np.arange(count)
        file.createVariable("velocity", "d", list(file.dimensions))[:] = series(count)
    return ""


def hdf5_chunks(folder: Path, count: int) -> str:
    with h5py.File(folder / "gas.h5", "w") as file:
        file.create_dataset("velocity", data=series(count), chunks=(1, 8, 8, 2), compression="gzip")
    return 'axes: "tyxc", interval: 1'


def hdf5_arrays(folder: Path, count: int) -> str:
    with h5py.File(folder / "gas.h5", "w") as file:
        file.update({f"velocity_{index}": snapshot for index, snapshot in enumerate(series(count))})
    return 'axes: "yxc", interval: 1'


def table_rows(folder: Path, count: int) -> str:
    random = np.random.default_rng(1)
    rows = np.column_stack([np.arange(count) % 100, np.arange(count) // 100, random.random((count, 2))])
    np.savetxt(folder / "gas.csv", random.permutation(rows), "%.6g", ",", header="x,y,u,v")
    return ""


def seconds(write: Callable[[Path, int], str], count: int, rounds: int) -> float:
    """The least processor time of the rounds."""
    with tempfile.TemporaryDirectory() as name:
        case = Path(name) / "case.ron"
        case.write_text(CASE.format(keys=write(Path(name), count), end=count - 1))
        totals = [sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])]
        for _ in range(rounds):
            subprocess.run([MOTES, "check", str(case), "--backend", "cpu"], check=True, capture_output=True)
            totals.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))
        return float(np.diff(totals).min())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snapshots", type=int, default=300)
    parser.add_argument("--rows", type=int, default=20000, help="a multiple of 100")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    writers = [
        npz_files,
        one_npz_array,
        one_matlab_array,
        netcdf3_records,
        hdf5_chunks,
        hdf5_arrays,
        table_rows,
    ]
    for write in writers:
        count = options.rows if write is table_rows else options.snapshots
        few, many = (seconds(write, factor * count, options.rounds) for factor in (1, 10))
        print(f"{write.__name__:18}{count:7}: {few:.3f} s; tenfold: {many:.3f} s; ratio {many / few:.1f}")


if __name__ == "__main__":
    main()
