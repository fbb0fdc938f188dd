"""One known series, stored in seeded random ways in each format, gives the same gas or a refusal."""

import os
import random
import re
import subprocess

import numpy as np
import pytest
import xarray
from producers import case, centres, last_fields, write_hdf5, write_netcdf, write_plain, write_vtk

ROUNDS = 100 if "MOTES_FULL" in os.environ else 12
# The run ends halfway between the two snapshots. It is so short that the particles do not move.
SPACING = 2e-6
UNITS = {"seconds": 1, "ms": 1e-3, "microseconds": 1e-6, "minutes": 60, "hours since 2024-02-29 06:00": 3600}
NAMES = {"x": ["x", "X", "lon", "xc", "east_west"], "y": ["y", "Y", "lat", "y_m"], "z": ["z", "height"]}


class Stored:
    """The series as one round stores it. `flow` is indexed [t, c, ix, iy, iz]."""

    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        self.space = "xyz"[: dice.choice([1, 2, 2, 3, 3])]
        self.cells = [dice.choice([3, 4, 4, 5]) for _ in self.space]
        self.flow = np.random.default_rng(seed).integers(1, 20, (2, len(self.space), *self.cells)) * 2
        self.lists = {axis: centres(count) for axis, count in zip(self.space, self.cells, strict=True)}
        self.values = self.flow.astype(dice.choice(["f4", "f8", ">f8", "i2", "i4"]))
        for index, axis in enumerate(self.space):
            if dice.random() < 0.4:
                self.lists[axis] = self.lists[axis][::-1]
                self.values = np.flip(self.values, 2 + index)
        self.order = "".join(dice.sample(self.space, len(self.space)))

    def arrays(self, time_is_last=False):
        """{name: (letters, values)}: one array or one for each component. An axis `1` has length 1."""
        letters = list(self.order)
        is_vector = len(self.space) > 1 and self.dice.random() < 0.3
        for letter in "c" * is_vector + "1" * (self.dice.random() < 0.3):
            letters.insert(self.dice.randint(0, len(letters)), letter)
        letters = "".join([*letters, "t"] if time_is_last else ["t", *letters])
        wanted = letters.replace("1", "")
        named = (
            {"velocity": self.values}
            if is_vector
            else dict(zip("uvw", self.values.swapaxes(0, 1), strict=False))
        )
        own = "t" + "c" * is_vector + self.space
        added = [at for at, letter in enumerate(letters) if letter == "1"]
        return {
            name: (letters, np.expand_dims(np.einsum(f"{own}->{wanted}", values), added))
            for name, values in named.items()
        }


def with_dimensions(stored, path, kind):
    dice = stored.dice
    names = {"t": dice.choice(["time", "t", "time_counter", "elapsed"]), "c": "component", "1": "member"}
    units = dice.choice(list(UNITS))
    scales = {names["t"]: (np.array([0, SPACING]) / UNITS[units], {"units": units})}
    for axis in stored.space:
        is_plain = dice.random() < 0.7
        names[axis] = dice.choice(NAMES[axis]) if is_plain else f"d{len(names)}"
        scales[names[axis]] = (stored.lists[axis], {} if is_plain else {"axis": axis.upper()})
    arrays = {
        name: ([names[at] for at in letters], values) for name, (letters, values) in stored.arrays().items()
    }
    if kind == "h5py":
        write_hdf5(path, arrays, scales, libver=dice.choice(["earliest", "latest"]))
    elif kind == "xarray":
        coordinates = {name: (name, *scale) for name, scale in scales.items()}
        xarray.Dataset(arrays, coordinates).to_netcdf(path, engine=dice.choice(["h5netcdf", "scipy"]))
    else:
        classic = dice.choice(["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
        unlimited = dice.choice([None, names["t"]])
        write_netcdf(path, arrays, scales, classic if kind == "netcdf3" else "NETCDF4", unlimited)


def with_arrays_beside(stored, path, kind):
    arrays = stored.arrays(time_is_last=kind == "mat")
    beside = {"time": np.array([0, SPACING]), **stored.lists}
    if stored.dice.random() < 0.6:
        meshes = np.meshgrid(*(stored.lists[axis] for axis in stored.order), indexing="ij")
        beside = {"t": beside["time"], **dict(zip(stored.order.upper(), meshes, strict=True))}
    if kind == "npz" and stored.dice.random() < 0.5:
        beside = {name: values for name, values in beside.items() if name[0] != "t"}
        beside["time"] = np.array([0, 2000], "m8[ns]")
    values = {name: values for name, (_, values) in arrays.items()}
    write_plain(path, kind, {**values, **beside}, is_compressed=stored.dice.random() < 0.5)
    return next(iter(arrays.values()))[0].replace("1", "")


def as_vtk(stored, path, _):
    dice, dims = stored.dice, len(stored.space)
    on_cells = dice.random() < 0.5
    points = list(stored.lists.values())
    if on_cells:
        points = [np.append(x, 2 * x[-1] - x[-2]) - (x[1] - x[0]) / 2 for x in points]
    options = dict(
        mode=dice.choice(["ascii", "binary", "raw", "base64", "legacy ascii", "legacy binary"]),
        compressor=dice.choice(["None", "ZLib", "LZ4"]),
        header=dice.choice([32, 64]),
        byte_order=dice.choice([0, 1]),
        rectilinear=dice.random() < 0.3,
        active=dice.random() < 0.5,
    )
    name = dice.choice(["velocity", "U", "wind", None])
    for index, values in enumerate(stored.values):
        values = np.moveaxis(values, 0, -1).reshape(*stored.cells, *[1] * (3 - dims), dims)
        vector = np.pad(values, [(0, 0)] * 3 + [(0, 3 - dims)], constant_values=7)
        arrays = {name: vector} if name else {"uvw"[axis]: values[..., [axis]] for axis in range(dims)}
        write_vtk(
            f"{path}{index}", arrays, points + [[0]] * (3 - dims), on_cells, time=index * SPACING, **options
        )


def as_table(stored, path, _):
    dice = stored.dice
    units = dice.choice(["seconds", "ms", "minutes"])
    meshes = np.meshgrid(np.array([0, SPACING]) / UNITS[units], *stored.lists.values(), indexing="ij")
    titles = [f"time [{units}]", *stored.space, *"uvw"[: len(stored.space)]]
    columns = [values.ravel().tolist() for values in [*meshes, *stored.values.swapaxes(0, 1)]]
    titles, columns = zip(*dice.sample(list(zip(titles, columns, strict=True)), len(titles)), strict=True)
    rows = list(zip(*columns, strict=True))
    dice.shuffle(rows)
    separator = dice.choice([",", ";", "\t", "  "])
    text = "\n".join(separator.join(map(str, row)) for row in [titles, *rows])
    path.write_text(text.replace(".", dice.choice(".,")) if separator != "," else text)


WRITERS = {
    **dict.fromkeys(["netcdf4", "netcdf3", "xarray", "h5py"], with_dimensions),
    **dict.fromkeys(["npz", "mat", "plain hdf5"], with_arrays_beside),
    "vtk": as_vtk,
    "table": as_table,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_the_same_gas_or_a_refusal(tmp_path, kind):
    for seed in range(ROUNDS):
        folder = tmp_path / str(seed)
        folder.mkdir()
        stored = Stored(seed + 1000 * list(WRITERS).index(kind))
        axes = WRITERS[kind](stored, folder / "gas", kind)
        command = [os.environ["MOTES"], "run", "case.ron", "--out", "out", "--backend", "cpu"]
        for more in ["", f'axes: "{axes}"']:
            (folder / "case.ron").write_text(
                case(stored.cells, f'Files(paths: ["gas*"], {more})', SPACING / 2)
            )
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            # Only a format without dimensions may leave the order open, and then `axes` must settle it.
            if not (axes and done.returncode == 2 and re.search("cannot be known.*axes: ", done.stderr)):
                break
        assert done.returncode == 0, (seed, done.stderr)
        # A step takes the gas of a time within it, so the snapshots' weights are known only to have one sum.
        found = last_fields(folder, "uvw"[: len(stored.space)])
        first, second = stored.flow
        weight = ((found - first) * (second - first)).sum() / ((second - first) ** 2).sum()
        np.testing.assert_allclose(found, first + weight * (second - first), atol=0.02, err_msg=str(seed))
        assert 0.24 < weight < 0.51, (seed, weight)
        assert "up to t = 2e-6" in done.stderr and "not the centres" not in done.stderr, (seed, done.stderr)
