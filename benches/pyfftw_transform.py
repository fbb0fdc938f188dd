"""Prints the seconds that pyFFTW takes for one real 3D transform in f32, on one core.

Usage: pyfftw_transform.py CELLS

It is the mean of a forward and a backward transform, with measured plans and no normalisation.
"""

import sys
import time

import numpy as np
import pyfftw

REPEATS = 30


def seconds_per_transform(cells: int) -> float:
    real = pyfftw.empty_aligned((cells,) * 3, dtype="float32")
    modes = pyfftw.empty_aligned((cells, cells, cells // 2 + 1), dtype="complex64")
    forward = pyfftw.FFTW(real, modes, axes=(0, 1, 2), flags=["FFTW_MEASURE"], threads=1)
    backward = pyfftw.FFTW(
        modes, real, axes=(0, 1, 2), direction="FFTW_BACKWARD", flags=["FFTW_MEASURE"], threads=1
    )
    field = np.random.default_rng(1).standard_normal(real.shape, dtype=np.float32)
    seconds = 0.0
    for _ in range(REPEATS):
        real[:] = field
        start = time.perf_counter()
        forward.execute()
        backward.execute()
        seconds += time.perf_counter() - start
    if not np.allclose(real / cells**3, field, atol=1e-4):
        sys.exit("pyFFTW's transforms did not undo each other")
    return seconds / (2 * REPEATS)


if __name__ == "__main__":
    print(seconds_per_transform(int(sys.argv[1])))
