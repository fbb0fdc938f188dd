"""Writes the files in this folder, which tests/it/damage.rs damages."""

import pathlib
import sys

import h5py
import numpy as np

folder = pathlib.Path(__file__).parent
sys.path.append(str(folder.parent / "python"))
from producers import write_hdf5, write_netcdf, write_plain, write_vtk  # noqa: E402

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

lists = {axis: np.arange(cells) + 0.5 for axis, cells in zip("zyx", velocity.shape, strict=False)}
scales = {axis: (values, {}) for axis, values in lists.items()}
series = {name: (["time", *"zyx"], np.array([u.T] * 2)) for name, u in fields.items()}
times = {"time": ([0, 1], {"units": "hours since 2024-01-01 00:00:00"})}
write_netcdf(folder / "classic.nc", series, {**scales, **times}, "NETCDF3_CLASSIC", "time")
staggered = {name: (["z", "y", "xh" if name == "u" else "x"], u.T) for name, u in fields.items()}
write_hdf5(folder / "scales.h5", staggered, {**scales, "xh": (np.arange(4.0), {})})
write_plain(folder / "plain.mat", "mat", {**fields, **lists})
write_plain(folder / "packed.mat", "mat", {**fields, **lists}, is_compressed=True)
for name, mode, compressor in [
    ("raw.vti", "raw", "LZ4"),
    ("base64.vti", "binary", "ZLib"),
    ("legacy.vtk", "legacy binary", None),
]:
    vector = {"velocity": velocity.transpose(2, 1, 0, 3)}
    write_vtk(folder / name, vector, [lists[axis] for axis in "xyz"], mode=mode, compressor=compressor)
columns = [*np.meshgrid(*(lists[axis] for axis in "xyz"), indexing="ij"), *fields.values()]
np.savetxt(folder / "table.csv", np.reshape(columns, (6, -1)).T, "%g", ";", header="x [mm];y;z;u;v;w")
