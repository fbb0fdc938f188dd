"""Writes the files in this folder, which tests/it/damage.rs damages."""

import pathlib

import h5py
import numpy as np

folder = pathlib.Path(__file__).parent
velocity = np.arange(72, dtype="f4").reshape(2, 3, 4, 3)
fields = dict(zip("uvw", velocity.T, strict=True))
np.savez(folder / "plain.npz", **fields, x=np.arange(4) + 0.5)
np.savez_compressed(folder / "packed.npz", **fields)
np.save(folder / "one.npy", velocity)
with h5py.File(folder / "cutout.h5", "w") as file:
    file["velocity_0001"] = velocity
    for axis, cells in zip("zyx", velocity.shape, strict=False):
        file[f"{axis}coor"] = np.arange(cells) + 0.5
with h5py.File(folder / "chunked.h5", "w") as file:
    data = file.create_dataset(
        "velocity", data=velocity, chunks=(1, 2, 2, 3), compression="gzip", shuffle=True
    )
    data.attrs["_FillValue"] = -1.0
    for axis, label in zip(data.dims, "zyxc", strict=True):
        axis.label = label
