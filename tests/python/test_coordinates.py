"""Files are read by what they say of their axes, their times and their gaps."""

import re

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from producers import (
    case,
    centres,
    gas,
    last_fields,
    refusal,
    write_hdf5,
    write_netcdf,
    write_plain,
    write_vtk,
)
from running import motes, run

N = 8
C = centres(N)
X, Y = np.meshgrid(C, C, indexing="ij")
FLOW = np.array([Y, 2 * X + Y])


def assert_gas(folder, carrier, flow=FLOW, tolerance=1e-5, **options):
    found, said = gas(folder, flow.shape[1:], carrier, **options)
    np.testing.assert_allclose(found, flow, atol=tolerance)
    return said


def advised_axes(said):
    return re.findall(r'axes: "(\w+)"', said.splitlines()[0])


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4", "scipy"])
@pytest.mark.parametrize("more", ["", 'axes: "yx"'])
def test_a_falling_latitude(tmp_path, engine, more):
    arrays = {name: (("lat", "lon"), u.T[::-1]) for name, u in zip("uv", FLOW, strict=True)}
    xarray.Dataset(arrays, {"lat": C[::-1], "lon": C}).to_netcdf(tmp_path / "gas.nc", engine=engine)
    assert "the falling `lat` turned round" in assert_gas(tmp_path, f'Files(paths: ["gas.nc"], {more})')


def waves(x, y):
    x, y = np.meshgrid(2 * np.pi * x, 2 * np.pi * y, indexing="ij")
    return np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])


@pytest.mark.parametrize("kind", ["netcdf", "h5py", "h5py latest", "npz", "npz without coordinates"])
def test_staggered_components(tmp_path, kind):
    middle = centres(16)
    faces = np.arange(17 if "without" in kind else 16) / 16
    u, v = waves(faces, middle)[0], waves(middle, faces)[1]
    arrays = {"u": (("y", "xh"), u.T), "v": (("yh", "x"), v.T)}
    scales = {"x": (middle, {}), "y": (middle, {}), "xh": (faces, {}), "yh": (faces, {})}
    if kind == "netcdf":
        write_netcdf(tmp_path / "gas", arrays, scales)
    elif kind.startswith("h5py"):
        write_hdf5(tmp_path / "gas", arrays, scales, libver="latest" if "latest" in kind else "earliest")
    else:
        beside = {} if "without" in kind else dict(x=middle, y=middle, xu=faces, yv=faces)
        write_plain(tmp_path / "gas", "npz", dict(u=u, v=v, **beside))
    # Read as collocated, they would be wrong by 0.19.
    said = assert_gas(tmp_path, 'File("gas")', waves(middle, middle), 1e-3)
    assert "`v` is staggered along y" in said and "warning" not in said
    write_netcdf(tmp_path / "gas", {"u": (("y", "xh"), X), "v": (("yh", "x"), X)}, {})
    assert "Add their coordinates" in refusal(tmp_path, [N, N], 'File("gas")')


def test_an_uneven_axis_is_interpolated_if_it_spans_the_domain(tmp_path):
    y = (1 + np.cos(np.linspace(0, np.pi, N))) / 2
    x, y_mesh = np.meshgrid(C, y)
    write_plain(tmp_path / "gas", "mat", dict(U=y_mesh, V=2 * x + y_mesh, X=x, Y=y_mesh))
    assert "the uneven `Y` interpolated" in assert_gas(tmp_path, 'File("gas")', boundary="Wall")
    write_plain(tmp_path / "gas", "mat", dict(u=x, v=x, X=x, Y=2 * y_mesh - 1))
    assert "the origin -1 and the size 2 along y" in refusal(tmp_path, [N, N], 'File("gas")')
    write_plain(tmp_path / "gas", "mat", dict(u=x, v=x, X=x + y_mesh, Y=y_mesh))
    assert "curved or turned" in refusal(tmp_path, [N, N], 'File("gas")')


@pytest.mark.parametrize("kind", ["npz", "mat", "h5"])
@pytest.mark.parametrize("indexing", ["xy", "ij"])
@pytest.mark.parametrize("sparse", [False, True])
def test_meshgrid_in_either_order(tmp_path, kind, indexing, sparse):
    x, y = np.meshgrid(C, C[::-1], indexing=indexing, sparse=sparse)
    write_plain(tmp_path / "gas", kind, dict(u=y + 0 * x, v=2 * x + y, X=x, Y=y))
    assert_gas(tmp_path, 'File("gas")')


def test_matlab_files_without_coordinates(tmp_path):
    write_plain(tmp_path / "gas", "mat", dict(u=np.ones((N, N)), v=np.full((N, N), 2), note="text"), True)
    assert_gas(tmp_path, 'File("gas")', np.array([1 + 0 * X, 2 + 0 * X]))
    write_plain(tmp_path / "gas", "mat", dict(u=FLOW[0].T, v=FLOW[1].T, x=C, y=C), True)
    assert advised_axes(refusal(tmp_path, [N, N], 'File("gas")')) == ["xy", "yx"]
    assert_gas(tmp_path, 'Files(paths: ["gas"], axes: "yx")')
    write_plain(tmp_path / "gas", "mat", dict(u={"values": X}, v=X))
    assert "-struct" in refusal(tmp_path, [N, N], 'File("gas")')


@pytest.mark.parametrize("axes", ["xyc", "cyx", "tyxc", "tcxy"])
def test_the_advice_on_axes_works(tmp_path, axes):
    values = np.einsum(f"tcxy->{axes}", np.array([FLOW] * (5 if "t" in axes else 1)))
    np.save(tmp_path / "gas.npy", values[:, None])
    assert axes in advised_axes(refusal(tmp_path, [N, N], 'File("gas.npy")'))
    assert_gas(tmp_path, f'Files(paths: ["gas.npy"], axes: "{axes}", interval: 1)')


@pytest.mark.parametrize("normal", [0, 1, 2])
@pytest.mark.parametrize("more", ["", 'axes: "zyxc"'])
def test_a_plane_of_a_turbulence_database(tmp_path, normal, more):
    velocity = np.expand_dims(np.insert(FLOW, normal, 9, axis=0), 1 + normal)
    lists = {f"{axis}coor": C[:count] for axis, count in zip("xyz", velocity.shape[1:], strict=True)}
    write_plain(tmp_path / "gas", "h5", {"Velocity_0001": velocity.T, **lists})
    assert "only the velocity along" in assert_gas(tmp_path, f'Files(paths: ["gas"], {more})')


def test_components_in_two_files(tmp_path):
    def write(more):
        for file, name, u in zip("UV", ["vozocrtx", "vomecrty"], FLOW, strict=True):
            values = (("time_counter", "depth", "y", "x"), np.array([[u.T]] * 2))
            arrays = dict.fromkeys([name, *more], values)
            xarray.Dataset(arrays, {"time_counter": [0.0, 1.0]}).to_netcdf(tmp_path / f"eddy{file}.nc")

    marked = 'Files(paths: ["eddy{}.nc"], arrays: ["U", "V"])'
    write([])
    assert "2 snapshots" in assert_gas(tmp_path, marked)
    write(["stress"])
    assert "a path and an array for each component" in refusal(tmp_path, [N, N], marked)
    assert_gas(tmp_path, 'Files(paths: ["eddyU.nc", "eddyV.nc"], arrays: ["vozocrtx", "vomecrty"])')


def write_speeds(path, times, speeds, units="m/s"):
    values = (("time", "x"), np.outer(speeds, np.ones(4)), {"units": units})
    xarray.Dataset({"u": values}, {"time": times}).to_netcdf(path)


def assert_speeds(folder, carrier, times, speeds):
    """A heavy particle adds up the gas's velocity."""
    step = times[-1] / 44
    text = f"""(domain: (cells: [4], size: [1e6]), carrier: {carrier}, time: (end: {times[-1]}, step: {step}),
        particles: {{"p": (model: Lagrangian(count: 1), drag: Tau({1e6 * times[-1]}))}},
        output: (slices: [], report: false, stats: (every: {4 * step})))"""
    said = run(folder, text, "--overwrite")
    rows = np.genfromtxt(folder / "out/p/stats.csv", delimiter=",", names=True)
    gained = np.cumsum(np.interp((np.arange(44) + 0.5) * step, times, speeds))[3::4] / 44
    np.testing.assert_allclose(1e6 * rows["momentum_x"][1:] / rows["mass"][1:], gained, atol=2e-3)
    return said


def test_time_units_and_dates(tmp_path):
    write_speeds(tmp_path / "ramp.nc", np.array([0, 500, 1000], "m8[ms]"), [0, 4, 1])
    said = assert_speeds(tmp_path, 'File("ramp.nc")', [0, 0.5, 1], [0, 4, 1])
    assert "times in seconds from the first snapshot, converted from milliseconds" in said
    for name, date, speed in [("feb", "2024-02-29T23", 1), ("apr", "2024-03-01T00", 3)]:
        write_speeds(tmp_path / f"hour_{name}.nc", [np.datetime64(date, "ns")], [speed])
    assert_speeds(tmp_path, 'Files(paths: ["hour_*.nc"])', [0, 3600], [1, 3])
    write_speeds(tmp_path / "daily.nc", ("time", [48, 24], {"units": "hours"}), [3, 1], "km/day")
    assert "times in days" in assert_speeds(tmp_path, 'File("daily.nc")', [0, 1], [1, 3])
    write_speeds(tmp_path / "slow.nc", ("time", [0, 1], {"units": "months since 2000-01-01"}), [1, 3])
    assert "`months since 2000-01-01`" in refusal(tmp_path, [4], 'File("slow.nc")')
    assert_speeds(tmp_path, 'Files(paths: ["slow.nc"], interval: 2)', [0, 2], [1, 3])


def test_numbers_after_a_point_that_count_files(tmp_path):
    for index in range(12):
        np.savez(tmp_path / f"hit128.{index}.npz", u=np.full(4, index))
    assert "warning" not in assert_speeds(
        tmp_path, 'Files(paths: ["*.npz"], interval: 1)', range(12), range(12)
    )


def test_files_that_share_a_time(tmp_path):
    write_speeds(tmp_path / "gas0.nc", [0.0, 1.0], [1, 9])
    write_speeds(tmp_path / "gas1.nc", [1.0, 2.0], [5, 2])
    assert "share a time" in assert_speeds(tmp_path, 'Files(paths: ["gas*.nc"])', [0, 1, 2], [1, 5, 2])
    write_speeds(tmp_path / "gas1.nc", [0.0, 1.0], [5, 2])
    assert "order of time" in refusal(tmp_path, [4], 'Files(paths: ["gas*.nc"])')


@pytest.mark.parametrize("units", [{}, {"units": "seconds since 2024-01-01"}])
def test_a_resume_after_early_snapshots_were_deleted(tmp_path, units):
    for index in range(6):
        write_speeds(tmp_path / f"gas{index}.nc", ("time", [float(index)], units), [index / 100])
    text, every = case([4], 'Files(paths: ["gas*.nc"])', end=3), ["--set", "output.checkpoint=(every: 1)"]
    run(tmp_path, text, *every)
    (tmp_path / "gas0.nc").rename(tmp_path / "away")
    assert "restore them" in run(tmp_path, text, *every, "--resume", "--set", "time.end=4", status=2).lower()
    (tmp_path / "away").rename(tmp_path / "gas0.nc")
    run(tmp_path, text, *every, "--resume", "--set", "time.end=4")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("number", ["i2", "i4", "f4"])
def test_what_netcdf_was_never_given_is_a_gap(tmp_path, kind, number):
    with netCDF4.Dataset(tmp_path / "gas.nc", "w", format=kind) as file:
        file.createDimension("x", N)
        u = file.createVariable("u", number, "x")
        u.scale_factor = 0.001
        u[:3], u[4:] = 1, 1
    assert "missing value at [3]" in refusal(tmp_path, [N], 'File("gas.nc")')
    assert "missing value at [3]" in refusal(tmp_path, [N], more='initial: File("gas.nc")')


def test_what_hdf5_was_never_given_is_a_gap(tmp_path):
    def write_virtual(halves):
        layout = h5py.VirtualLayout((N,), "f8")
        for half in halves:
            write_plain(tmp_path / f"part{half}.h5", "h5", {"u": C[4 * half :][:4]})
            layout[4 * half : 4 * half + 4] = h5py.VirtualSource(f"part{half}.h5", "u", (4,))
        with h5py.File(tmp_path / "gas.h5", "w") as file:
            file.create_virtual_dataset("u", layout)

    write_virtual([0, 1])
    assert_gas(tmp_path, 'File("gas.h5")', C[None])
    (tmp_path / "part1.h5").unlink()
    for options in [dict(carrier='File("gas.h5")'), dict(more='initial: File("gas.h5")')]:
        assert re.search(r"at \[4\].*part1.h5", refusal(tmp_path, [N], **options))
    write_virtual([0])
    assert re.search(r"at \[4\].*no source", refusal(tmp_path, [N], 'File("gas.h5")'))
    with h5py.File(tmp_path / "gas.h5", "w") as file:
        file.create_dataset("u", (N,), "f8", chunks=(2,))[:6] = 1
    assert re.search(r"at \[6\].*never written", refusal(tmp_path, [N], 'File("gas.h5")'))
    assert_gas(tmp_path, 'Files(paths: ["gas.h5"], missing: [])', 1.0 * (C[None] < 0.75))


def test_what_vtk_marks_as_invalid_is_a_gap(tmp_path):
    valid = (np.arange(N) != 5).astype("i1")
    arrays = {"u": C.reshape(N, 1, 1, 1), "vtkValidPointMask": valid.reshape(N, 1, 1, 1)}
    write_vtk(tmp_path / "gas.vti", arrays, [C, [0], [0]])
    assert "missing value at [5] (x = 0.6875)" in refusal(tmp_path, [N], 'File("gas.vti")')


def assert_start(folder, initial, density=1 + FLOW[1], **options):
    said = run(folder, case(density.shape, end=0, more=f"initial: {initial}", **options), "--overwrite")
    np.testing.assert_allclose(last_fields(folder, "n")[0], density, rtol=1e-6)
    return said


def test_an_initial_state_is_read_as_a_carrier_is(tmp_path):
    density = 1 + FLOW[1]
    scales = {"lat": (C[::-1], {}), "lon": (C, {})}
    write_netcdf(tmp_path / "start", {"n": (("time", "lat", "lon"), density.T[None, ::-1])}, scales)
    said = assert_start(tmp_path, 'File("start")')
    assert "turned round" in said and "warning" not in said
    write_netcdf(tmp_path / "start", {"n": (("time", "y", "x"), np.array([density] * 2))}, {})
    assert "2 times" in refusal(tmp_path, [N, N], more='initial: File("start")')
    write_plain(tmp_path / "start", "h5", {"n": density.T})
    assert advised_axes(refusal(tmp_path, [N, N], more='initial: File("start")')) == ["xy", "yx"]
    assert_start(tmp_path, 'Files(paths: ["start"], axes: "yx")')
    y = np.linspace(0, 1, 5) ** 2
    write_plain(tmp_path / "start", "npz", dict(n=1 + 2 * C[:, None] + y, x=C, y=y))
    assert "interpolated to 8 even cells" in assert_start(tmp_path, 'File("start")', boundary="Wall")


def test_files_of_fields_in_a_sweep_with_overrides_and_a_resume(tmp_path):
    write_plain(tmp_path / "start", "mat", dict(n=1 + Y.T, stress=X.T, time_scale=1 + Y.T))
    write_plain(tmp_path / "plain", "npz", dict(n=1 + Y, stress=X, time_scale=1 + Y))
    text = """(domain: (cells: [8, 8], size: [1, 1]), time: (end: 0.2), output: (slices: [], report: false,
        checkpoint: (every: 0.1)), particles: {"p": (model: AnisotropicGaussian, drag: Tau([0.1, 0.2]),
        initial: FILE, subgrid: (stress: FILE, time_scale: FILE), exact: FILE)})"""
    named = 'Files(paths: ["start"], axes: "xy")'
    overrides = [
        f'--set=particles.p.{key}.axes="yx"' for key in ["initial", "subgrid.stress", "subgrid.time_scale"]
    ]
    run(tmp_path, text.replace("FILE", 'File("plain")'))
    expected = {path: np.load(path)["n"] for path in tmp_path.glob("out/*/fields_0000.npz")}
    run(tmp_path, text.replace("FILE", named), *overrides, "--overwrite", "--set", "time.end=0.1")
    (tmp_path / "start").rename(tmp_path / "moved")
    moved = text.replace("FILE", named.replace("start", "moved"))
    assert "axes" in run(tmp_path, moved, "--resume", status=2)
    run(tmp_path, moved, *overrides, "--resume")
    assert len(expected) == 2
    for path, density in expected.items():
        np.testing.assert_array_equal(np.load(max(path.parent.glob("fields_*.npz")))["n"], density)


def test_an_exact_solution_is_read_as_a_carrier_is(tmp_path):
    y = centres(32)[::-1]
    write_netcdf(
        tmp_path / "fine",
        {"n": (("y", "x"), np.outer(1 + y, np.ones(32)))},
        {"y": (y, {})},
        "NETCDF3_CLASSIC",
    )
    (tmp_path / "case.ron").write_text(case([4, 4], more='initial: Formula(n: "1 + y"), exact: File("fine")'))
    motes(tmp_path, "converge", "case.ron", "--out", "out", "--backend", "cpu", "--cells", "2,4")
    errors = np.genfromtxt(
        next(tmp_path.glob("out/*.csv")), delimiter=",", names=True, dtype=None, encoding="utf8"
    )
    assert errors["l1"].size >= 2 and errors["l1"].max() < 1e-6


@pytest.mark.parametrize("cells", [[N], [4, 3], [4, 3, 2]])
def test_a_runs_own_files_as_an_initial_state(tmp_path, cells):
    text = f"""(domain: (cells: {cells}, size: {[1] * len(cells)}), time: (end: 0), particles: {{
        "p": (model: AnisotropicGaussian, initial: Formula(n: "1 + x", u: "2*x", sxx: "3*x")),
        "q": (model: Lagrangian(count: {N}))}},
        output: (slices: [], report: false, fields: (formats: [Npz, Vti]),
        particles: (formats: [Npz, Hdf5, Vtp])))"""
    run(tmp_path, text)
    first = (tmp_path / "out").rename(tmp_path / "first")
    said = run(tmp_path, text, "--set", 'particles.p.initial=File("first/p/fields_0000.vti")')
    assert "is not used" not in said
    for name in ["n", "u", "sxx"]:
        np.testing.assert_allclose(
            last_fields(tmp_path, [name])[0], np.load(first / "p/fields_0000.npz")[name], 1e-5
        )
    for kind in ["npz", "h5", "vtp"]:
        said = refusal(tmp_path, cells, more=f'initial: File("first/q/particles_0000.{kind}")')
        assert re.search("holds particles|Particles or a surface", said), said
    np.save(tmp_path / "n.npy", np.ones(cells))
    assert "numpy.savez" in refusal(tmp_path, cells, more='initial: File("n.npy")')
