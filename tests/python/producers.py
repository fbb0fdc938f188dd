"""Writing arrays with the libraries that users have, and reading back the gas that motes has loaded."""

import h5py
import netCDF4
import numpy as np
import scipy.io
from running import run
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkRectilinearGrid
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter, vtkXMLRectilinearGridWriter


def centres(count, size=1):
    return (np.arange(count) + 0.5) * size / count


def case(cells, carrier="Still", end=1e-9, boundary="Periodic", more=""):
    """A unit box, in which the particles take the gas's velocity at once."""
    sides = ", ".join([boundary] * len(cells))
    return f"""(domain: (cells: {list(cells)}, size: {[1] * len(cells)}, boundary: [{sides}]),
        carrier: {carrier},
        particles: {{"p": (model: Monokinetic, drag: Tau(1e-30), scheme: FirstOrder, {more})}},
        time: (end: {end}), output: (slices: [], report: false))"""


def last_fields(folder, names):
    fields = np.load(folder / "out/p/fields_0000.npz")
    return np.array([fields[name] for name in names])


def gas(folder, cells, carrier, **options):
    """The velocity, indexed [c, ix, iy, iz], and the messages."""
    said = run(folder, case(cells, carrier, **options), "--overwrite")
    return last_fields(folder, "uvw"[: len(cells)]), said


def refusal(folder, cells, carrier="Still", **options):
    return run(folder, case(cells, carrier, **options), status=2, command="check")


# The writers take {name: (dimensions, values)} and {dimension: (values, attributes)}.


def write_netcdf(path, arrays, scales, kind="NETCDF4", unlimited=None):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for dimensions, values in arrays.values():
            for name, length in zip(dimensions, values.shape, strict=True):
                if name not in file.dimensions:
                    file.createDimension(name, None if name == unlimited else length)
        for name, (values, attributes) in scales.items():
            file.createVariable(name, "f8", name).setncatts(attributes)
            file[name][:] = values
        for name, (dimensions, values) in arrays.items():
            file.createVariable(name, values.dtype.newbyteorder("="), dimensions)[:] = values


def write_hdf5(path, arrays, scales, **options):
    with h5py.File(path, "w", **options) as file:
        for name, (values, attributes) in scales.items():
            file[name] = values
            file[name].attrs.update(attributes)
            file[name].make_scale()
        for name, (dimensions, values) in arrays.items():
            file[name] = values
            for axis, dimension in zip(file[name].dims, dimensions, strict=True):
                if dimension in scales:
                    axis.attach_scale(file[dimension])


def write_plain(path, kind, arrays, is_compressed=False):
    """{name: values}, in a format that has no dimensions."""
    if kind == "mat":
        scipy.io.savemat(path, arrays, do_compression=is_compressed, appendmat=False)
    elif kind == "npz":
        with open(path, "wb") as file:
            (np.savez_compressed if is_compressed else np.savez)(file, **arrays)
    else:
        with h5py.File(path, "w") as file:
            file.update(arrays)


def write_vtk(path, arrays, points, on_cells=False, mode="raw", compressor="ZLib", time=None, **options):
    """`arrays` are indexed [ix, iy, iz, c], and `points` has a list for each of the three axes."""
    if options.get("rectilinear"):
        grid, writer = vtkRectilinearGrid(), vtkXMLRectilinearGridWriter()
        for axis, values in zip("XYZ", points, strict=True):
            getattr(grid, f"Set{axis}Coordinates")(numpy_to_vtk(np.array(values, float), deep=True))
    else:
        grid, writer = vtkImageData(), vtkXMLImageDataWriter()
        grid.SetOrigin([values[0] for values in points])
        grid.SetSpacing([values[1] - values[0] if len(values) > 1 else 1 for values in points])
    grid.SetDimensions([len(values) for values in points])

    def add(data, name, values):
        array = numpy_to_vtk(np.ascontiguousarray(values, values.dtype.newbyteorder("=")), deep=True)
        array.SetName(name)
        data.AddArray(array)

    data = grid.GetCellData() if on_cells else grid.GetPointData()
    for name, values in arrays.items():
        add(data, name, values.transpose(2, 1, 0, 3).reshape(-1, values.shape[3]))
        if options.get("active"):
            (data.SetActiveVectors if values.shape[3] == 3 else data.SetActiveScalars)(name)
    if time is not None:
        add(grid.GetFieldData(), "TimeValue", np.array([time], float))
    if mode.startswith("legacy"):
        writer = vtkDataSetWriter()
        writer.SetFileType(2 if mode == "legacy binary" else 1)
    else:
        writer.SetDataMode({"ascii": 0, "binary": 1}.get(mode, 2))
        writer.SetEncodeAppendedData(mode == "base64")
        getattr(writer, f"SetCompressorTypeTo{compressor}")()
        writer.SetHeaderType(options.get("header", 32))
        writer.SetByteOrder(options.get("byte_order", 1))
        writer.SetBlockSize(64)
    writer.SetFileName(str(path))
    writer.SetInputData(grid)
    assert writer.Write()
