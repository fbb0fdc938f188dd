"""Writes start.npz: a warm, spinning ring on 64² cells of the unit square, for a population's `initial`."""

import numpy as np

CELLS = 64

# Arrays are indexed [ix, iy], which is what indexing="ij" gives.
centres = (np.arange(CELLS) + 0.5) / CELLS
x, y = np.meshgrid(centres - 0.5, centres - 0.5, indexing="ij")
ring = np.exp(-(((np.hypot(x, y) - 0.25) / 0.05) ** 2))
np.savez("start.npz", n=0.01 + ring, u=-y, v=x, e=np.full_like(x, 0.001), x=centres, y=centres)
