"""VTK, h5py, xarray and NumPy read the fields and particles that motes writes."""

import os
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import xarray
from running import run
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPolyDataReader

CONSTANTS = dict(u=1, v=2, w=3, sxx=4, syy=5, szz=6, sxy=0.1, sxz=0.2, syz=0.3)
ORIGIN, SPACING = np.array([-1, 2, 3]), np.array([0.5, 2, 4])
GRIDS = [(17, 1, 1), (5, 3, 2), (5, 3), (7,)]


def read(reader, path):
    """The data set, and its times."""
    reader = reader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutputDataObject(0), reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS())


def centres(data):
    finder = vtkCellCenters()
    finder.SetInputData(data)
    finder.Update()
    return vtk_to_numpy(finder.GetOutput().GetPoints().GetData())


def ramp(points):
    return 5 + points @ [1, 10, 100][: points.shape[-1]]


def constants(dims):
    absent = "vy wz"[3 * dims - 3 :]
    return {name: value for name, value in CONSTANTS.items() if not set(name) & set(absent)}


def case(cells, output, model="AnisotropicGaussian", end=2e-9):
    """A ramp that hardly has time to move."""
    dims = len(cells)
    density = " + ".join(["5 + x", "10*y", "100*z"][:dims])
    formulas = "".join(f'{name}: "{value}", ' for name, value in constants(dims).items())
    size, origin = (SPACING[:dims] * cells).tolist(), ORIGIN[:dims].tolist()
    return f"""(domain: (cells: {list(cells)}, size: {size}, origin: {origin}), time: (end: {end}),
        particles: {{"p": (model: {model}, initial: Formula({formulas} n: "{density}"))}},
        output: (slices: [], {output}))"""


@pytest.fixture(params=[(cells, "cpu", "f32") for cells in GRIDS] + [(GRIDS[1], "gpu", "f64")])
def written(request, tmp_path):
    cells, backend, precision = request.param
    output = "fields: (every: 1e-9, formats: [Vti, Hdf5])"
    run(tmp_path, case(cells, output), "--precision", precision, backend=backend)
    return tmp_path / "out/p", cells


def test_vtk_reads_cells_vectors_tensors_and_times(written):
    folder, cells = written
    series = ElementTree.parse(folder / "fields.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in series] == [0, 1e-9, 2e-9]
    for entry in series:
        image, times = read(vtkXMLImageDataReader, folder / entry.get("file"))
        assert times == (float(entry.get("timestep")),)
        assert image.GetDimensions()[: len(cells)] == tuple(count + 1 for count in cells)
        data, known = image.GetCellData(), constants(len(cells))
        np.testing.assert_allclose(
            vtk_to_numpy(data.GetScalars()), ramp(centres(image)[:, : len(cells)]), 1e-6
        )
        assert np.allclose(vtk_to_numpy(data.GetVectors()), [known.get(name, 0) for name in "uvw"], atol=1e-5)
        # VTK's own code spreads the six values over a matrix, so it is the judge of their order.
        matrix = [[known.get("s" + "".join(sorted(i + j)), 0) for j in "xyz"] for i in "xyz"]
        assert np.allclose(eigenvalues(image), np.linalg.eigvalsh(matrix)[::-1], atol=1e-4)
        order = ["sxx", "syy", "szz", "sxy", "syz", "sxz"]
        assert np.allclose(vtk_to_numpy(data.GetTensors()), [known.get(name, 0) for name in order], atol=1e-5)


def eigenvalues(image):
    from vtkmodules.vtkFiltersTensor import vtkTensorPrincipalInvariants

    invariants = vtkTensorPrincipalInvariants()
    invariants.SetInputData(image)
    invariants.GetCellDataArraySelection().EnableArray("covariance")
    invariants.Update()
    data = invariants.GetOutput().GetCellData()
    return [data.GetArray(f"covariance - Sigma {number}").GetValue(0) for number in (1, 2, 3)]


def test_h5py_and_xarray_read_named_axes(written):
    folder, cells = written
    axes = "xyz"[: len(cells)]
    with h5py.File(folder / "fields_0001.h5") as file:
        assert file["n"].shape == cells[::-1] and file["time"][()] == 1e-9
        assert [(axis.label, axis[0].name) for axis in file["n"].dims] == [(a, f"/{a}") for a in axes[::-1]]
    files = [xarray.load_dataset(path, engine="h5netcdf") for path in sorted(folder.glob("*.h5"))]
    series = xarray.concat(files, "time")
    assert list(series.time) == [0, 1e-9, 2e-9] and series.n.dims == ("time", *axes[::-1])
    assert series.x[0] == -0.75
    expected = 5 + sum(series[axis] * gain for axis, gain in zip(axes, [1, 10, 100], strict=False))
    assert abs(series.n / expected - 1).max() < 1e-6
    for name, value in constants(len(cells)).items():
        assert abs(series[name] - value).max() < 1e-5


def test_vtk_reads_the_xdmf_sidecar(written):
    folder, cells = written
    image, times = read(vtkXdmfReader, folder / "fields_0002.xdmf")
    assert times == (2e-9,) and image.GetNumberOfCells() == np.prod(cells)
    data = image.GetCellData()
    np.testing.assert_allclose(vtk_to_numpy(data.GetArray("n")), ramp(centres(image)[:, : len(cells)]), 1e-6)
    assert np.allclose(vtk_to_numpy(data.GetArray("sxx")), 4)


def test_an_hdf5_file_is_a_valid_initial_state(tmp_path):
    run(tmp_path, case((5, 3, 2), "fields: (formats: [Npz, Hdf5])", end=0))
    (tmp_path / "out").rename(tmp_path / "first")
    run(tmp_path, case((5, 3, 2), "", end=0), "--set", 'particles.p.initial=File("first/p/fields_0000.h5")')
    first, second = (np.load(tmp_path / folder / "p/fields_0000.npz") for folder in ["first", "out"])
    assert {"n", *CONSTANTS} <= set(first)
    for name in first:
        np.testing.assert_allclose(second[name], first[name], atol=1e-5)


def test_chosen_fields_on_a_coarser_grid_are_averages_of_the_moments(tmp_path):
    text = """(domain: (cells: [6, 5], size: [1, 1]), time: (end: 0),
        carrier: Formula(u: "x", v: "y^2", cells: 8),
        particles: {"p": (model: AnisotropicGaussian, drag: Tau(1),
            initial: Formula(n: "1 + x*y", u: "x + y"))})"""
    run(tmp_path, text)
    fine, gas = (dict(np.load(tmp_path / "out" / owner / "fields_0000.npz")) for owner in ["p", "carrier"])
    choice = 'output.fields=(cells: [4, 8], names: ["n", "u", "sxx"], formats: [Npz, Vti])'
    run(tmp_path, text, "--overwrite", "--set", choice)
    coarse = np.load(tmp_path / "out/p/fields_0000.npz")
    assert sorted(coarse) == ["n", "sxx", "time", "u", "x", "y"]

    def mean(values):
        return np.repeat(values.astype(float), 2, axis=0).reshape(4, 3, 5).mean(axis=1)

    n, u = mean(fine["n"]), mean(fine["n"] * fine["u"]) / mean(fine["n"])
    sxx = mean(fine["n"] * (fine["u"].astype(float) ** 2 + fine["sxx"])) / n - u**2
    for name, expected in dict(n=n, u=u, sxx=sxx, x=[0.125, 0.375, 0.625, 0.875]).items():
        np.testing.assert_allclose(coarse[name], expected, rtol=1e-4)
    coarse_gas = np.load(tmp_path / "out/carrier/fields_0000.npz")
    assert "v" not in coarse_gas and np.allclose(coarse_gas["u"], gas["u"].reshape(4, 2, 8).mean(axis=1))
    image, _ = read(vtkXMLImageDataReader, tmp_path / "out/p/fields_0000.vti")
    assert image.GetCellData().GetVectors() is None
    np.testing.assert_array_equal(vtk_to_numpy(image.GetCellData().GetArray("u")), coarse["u"].T.ravel())


@pytest.mark.parametrize("dims, backend", [(3, "cpu"), (3, "gpu"), (2, "cpu"), (1, "cpu")])
def test_particles_keep_their_rows_and_fly_straight(tmp_path, dims, backend):
    cells, axes, velocity = (5, 3, 2)[:dims], "xyz"[:dims], "uvw"[:dims]
    output = "particles: (every: 5, count: 700, formats: [Npz, Vtp, Hdf5])"
    run(tmp_path, case(cells, output, "Lagrangian(count: 5000)", end=5), backend=backend)
    first, last = (np.load(tmp_path / f"out/p/particles_000{number}.npz") for number in [0, 1])
    assert last["time"] == 5 and last["x"].shape == (700,) and abs(last["u"].mean() - 1) < 0.3
    for axis, (x, u) in enumerate(zip(axes, velocity, strict=True)):
        size = SPACING[axis] * cells[axis]
        assert ORIGIN[axis] <= last[x].min() and last[x].max() <= ORIGIN[axis] + size
        np.testing.assert_allclose(np.sin(np.pi * (first[x] + 5 * first[u] - last[x]) / size), 0, atol=1e-4)

    points, times = read(vtkXMLPolyDataReader, tmp_path / "out/p/particles_0001.vtp")
    assert times == (5,) and points.GetCell(0).GetNumberOfPoints() == 700
    for array, names in [
        (points.GetPoints().GetData(), axes),
        (points.GetPointData().GetVectors(), velocity),
    ]:
        np.testing.assert_array_equal(vtk_to_numpy(array).T[:dims], [last[name] for name in names])
    table = xarray.load_dataset(tmp_path / "out/p/particles_0001.h5", engine="h5netcdf")
    assert table.u.dims == ("particle",) and (table.x == last["x"]).all() and table.particle[-1] == 699
    if dims > 1:
        cloud, _ = read(vtkXdmfReader, tmp_path / "out/p/particles_0001.xdmf")
        position = np.transpose([last[x] if x in axes else np.zeros(700) for x in "xyz"])
        np.testing.assert_array_equal(vtk_to_numpy(cloud.GetPoints().GetData()), position)
        np.testing.assert_array_equal(table.position, position)
        # VTK's newer reader, which its wheels lack, takes only one array of all three coordinates.
        geometry = ElementTree.parse(tmp_path / "out/p/particles_0001.xdmf").find(".//Geometry")
        assert geometry.get("GeometryType") == "XYZ"
        assert [item.get("Dimensions") for item in geometry] == ["700 3"]
        np.testing.assert_array_equal(vtk_to_numpy(cloud.GetPointData().GetArray("v")), last["v"])


def test_all_particles_are_listed_and_those_that_left_lie_outside(tmp_path):
    count = 2**20 + 2**21 + 5  # more than one pass takes, and more than is held in memory
    text = f"""(domain: (cells: [4], size: [1], boundary: [Outflow]), time: (end: 0.25),
        particles: {{"p": (model: Lagrangian(count: {count}), initial: Formula(u: "sign(x - 0.5)"))}},
        output: (particles: (every: 1)))"""
    run(tmp_path, text)
    first, last = (np.load(tmp_path / f"out/p/particles_000{number}.npz") for number in [0, 1])
    flown, x = first["x"] + 0.25 * first["u"], last["x"]
    inside = abs(flown - 0.5) < 0.4999
    assert len(x) == count and abs(x - flown)[inside].max() < 1e-6
    assert (x[flown < -1e-4] < 0).all() and (x[flown > 1.0001] >= 1).all() and abs(x - 0.5).max() < 0.7


@pytest.mark.skipif("MOTES_THOROUGH" not in os.environ, reason="it takes 12 GB of memory and 20 GB of disk")
def test_arrays_past_4_gib(tmp_path):
    text = """(domain: (cells: [1024, 1024, 520], size: [1024, 1024, 520]), time: (end: 0), particles: {},
        carrier: Formula(u: "x + 10000*z"),
        output: (slices: [], fields: (names: ["u"], formats: [Npz, Vti, Hdf5])))"""
    run(tmp_path, text, "--precision", "f64")
    folder, last_row = tmp_path / "out/carrier", np.arange(1024) + 0.5 + 5195000
    with h5py.File(folder / "fields_0000.h5") as file:
        assert file["u"].nbytes > 2**32 and (file["u"][-1, -1] == last_row).all()
    assert (np.load(folder / "fields_0000.npz")["u"][:, -1, -1] == last_row).all()
    image, _ = read(vtkXMLImageDataReader, folder / "fields_0000.vti")
    assert (vtk_to_numpy(image.GetCellData().GetScalars())[-1024:] == last_row).all()
    for path in folder.iterdir():
        path.unlink()
