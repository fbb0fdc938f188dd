"""Carriers that NumPy, h5py and xarray write are read right, or refused with the reason."""

import re

import h5py
import numpy as np
import pytest
import xarray
from running import run

CELLS = (16, 12, 8)
CENTRES = [(np.arange(count) + 0.5) * 2 * np.pi / count for count in CELLS]
X, Y, Z = np.meshgrid(*CENTRES, indexing="ij")
# An Arnold-Beltrami-Childress flow, indexed [c, ix, iy, iz]. Any type holds its values exactly.
FLOW = np.round(
    20 * np.array([np.sin(Z) + 2 * np.cos(Y), 3 * np.sin(X) + np.cos(Z), 2 * np.sin(Y) + 3 * np.cos(X)])
)
ZYXC = np.ascontiguousarray(FLOW.T)


def case(carrier, end=1e-9):
    """The particles take the gas's velocity at once, and hardly move."""
    return f"""(domain: (cells: {list(CELLS)}, size: {[2 * np.pi] * 3}), carrier: {carrier},
        particles: {{"p": (model: Monokinetic, drag: Tau(1e-30), scheme: FirstOrder)}},
        time: (end: {end}), output: (slices: []))"""


def assert_reads_as_flow(folder, carrier, flow=FLOW, **options):
    said = run(folder, case(carrier), "--overwrite", **options)
    fields = np.load(folder / "out/p/fields_0000.npz")
    np.testing.assert_allclose([fields[name] for name in "uvw"], flow, atol=1e-3)
    return said


def assert_refused(folder, carrier, *words, **options):
    said = run(folder, case(carrier, **options), status=2)
    assert all(word in said for word in words), said


def cutout(path, arrays, shift=0, **storage):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array, **storage)
        for axis, centres in zip("xyz", CENTRES, strict=True):
            file[f"{axis}coor"] = (centres - shift * centres[0]).astype("f4")


def test_loading_reports_the_shape_the_speed_and_the_divergence(tmp_path):
    np.savez(tmp_path / "gas.npz", **dict(zip("uvw", FLOW, strict=True)))
    said = assert_reads_as_flow(tmp_path, 'File("gas.npz")')
    assert "16 × 12 × 8" in said and "divergence over gradient 0\n" in said and "warning" not in said
    speed = float(re.search(r"rms speed ([\d.]+)", said)[1])
    assert speed == pytest.approx(np.sqrt((FLOW**2).sum(axis=0).mean()), rel=1e-3)


def test_swapped_axes_and_a_seam_get_warnings(tmp_path):
    np.savez(tmp_path / "gas.npz", **{name: u.T for name, u in zip("uvw", FLOW, strict=True)})
    assert "divergence is of the order of its gradient" in run(tmp_path, case('File("gas.npz")'))
    assert "warning" not in assert_reads_as_flow(tmp_path, 'Files(paths: ["gas.npz"], axes: "zyx")')
    np.savez(tmp_path / "part.npz", **{name: u[:10] for name, u in zip("uvw", FLOW, strict=True)})
    assert "periodic boundary along x," in run(tmp_path, case('File("part.npz")'), "--overwrite")


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("axes", ["cxyz", "xyzc", "zyxc", "yczx"])
@pytest.mark.parametrize("kind", [">f8", "<f2", np.longdouble, "i1"])
def test_an_npy_file_in_any_layout(tmp_path, order, axes, kind):
    np.save(tmp_path / "gas.npy", np.einsum(f"cxyz->{axes}", FLOW).astype(kind, order=order))
    assert_reads_as_flow(tmp_path, f'Files(paths: ["gas.npy"], axes: "{axes}")')


def test_an_order_that_cannot_be_known_is_asked_for(tmp_path):
    np.save(tmp_path / "gas.npy", ZYXC)
    with h5py.File(tmp_path / "gas.h5", "w") as file:
        file.update(zip("uvw", FLOW, strict=True))
    assert_refused(tmp_path, 'File("gas.npy")', "(8, 12, 16, 3)", "cannot be known", 'axes: "zyxc"')
    assert_refused(tmp_path, 'File("gas.h5")', "(16, 12, 8)", 'axes: "xyz"')
    assert_refused(tmp_path, 'Files(paths: ["gas.npy"], axes: "cxyz")', "8 components")
    assert_refused(tmp_path, 'Files(paths: ["gas.npy"], axes: "xyc")', "carrier.axes")
    assert_refused(tmp_path, 'Files(paths: ["gas.h5"], arrays: ["u", "v", "uz"], axes: "xyz")', "`uz`", '"w"')
    assert_reads_as_flow(tmp_path, 'Files(paths: ["gas.h5"], axes: "xyz")')


@pytest.mark.parametrize(
    "name, kind, storage",
    [
        ("velocity_0001", "<f4", {}),
        (
            "Velocity_0042",
            ">f8",
            dict(chunks=(3, 5, 7, 1), compression="gzip", shuffle=True, fletcher32=True),
        ),
        ("velocity_0001", ">i2", dict(compression="lzf")),
        ("velocity_0001", "<f2", {}),
    ],
)
def test_a_johns_hopkins_cutout(tmp_path, name, kind, storage):
    cutout(tmp_path / "gas.h5", {name: ZYXC.astype(kind), "pressure_0001": ZYXC[..., :1]}, **storage)
    assert "warning" not in assert_reads_as_flow(tmp_path, 'File("gas.h5")')


def test_coordinates_that_do_not_fit_the_domain(tmp_path):
    cutout(tmp_path / "gas.h5", {"velocity_0001": ZYXC})
    with h5py.File(tmp_path / "gas.h5", "r+") as file:
        file["ycoor"][:] = -np.cos(CENTRES[1] / 2)
    assert_refused(tmp_path, 'File("gas.h5")', "ycoor", "uniform grid")
    cutout(tmp_path / "gas.h5", {"velocity_0001": ZYXC}, shift=1)
    assert "the origin -0.196349" in assert_reads_as_flow(tmp_path, 'File("gas.h5")', backend="gpu")


def test_netcdf_names_its_axes_packs_its_values_and_marks_its_gaps(tmp_path):
    flow = xarray.Dataset(
        {name: (("y", "z", "x"), u.transpose(1, 2, 0)) for name, u in zip("uvw", FLOW, strict=True)}
    )
    packed = {name: dict(dtype="i2", scale_factor=0.5, add_offset=10.0, _FillValue=-300) for name in "uvw"}
    flow.to_netcdf(tmp_path / "gas.nc", engine="h5netcdf", encoding=packed)
    flow = flow.copy(deep=True)
    flow["v"][2, 1, 3] = np.nan
    flow.to_netcdf(tmp_path / "gaps.nc", engine="h5netcdf", encoding=packed)
    assert_refused(tmp_path, 'File("gaps.nc")', "`v`", "[3, 2, 1]", "missing")
    assert_reads_as_flow(tmp_path, 'File("gas.nc")')


@pytest.mark.parametrize("marker", [np.nan, -9999, -999.9, 1e20, 9.96921e36, -32768])
def test_missing_values_are_refused_by_position(tmp_path, marker):
    flow = (ZYXC / 10).astype("f4")
    flow[1, 2, 3, 2] = marker
    cutout(tmp_path / "gas.h5", {"velocity_0001": flow})
    assert_refused(tmp_path, 'File("gas.h5")', "gas.h5", "`w`", "[3, 2, 1]")


def test_a_case_may_say_what_is_missing(tmp_path):
    flow = FLOW.copy()
    flow[0, 3, 2, 1] = 9999
    np.save(tmp_path / "gas.npy", flow)
    assert_refused(tmp_path, 'Files(paths: ["gas.npy"], axes: "cxyz", missing: [9999])', "[3, 2, 1]")
    run(tmp_path, case('Files(paths: ["gas.npy"], axes: "cxyz", missing: [])'))


def test_raw_binary(tmp_path):
    def raw(path, axes, shape, more):
        return f'Files(paths: ["{path}"], axes: "{axes}", raw: (shape: {list(shape)}, {more}))'

    record = np.array([ZYXC.size * 8], ">i4").tobytes()
    (tmp_path / "gas.bin").write_bytes(record + ZYXC.astype(">f8").tobytes() + record)
    for name, u in zip("uvw", FLOW, strict=True):
        u.T.astype("<i2").tofile(tmp_path / f"{name}.bin")
    assert_refused(tmp_path, 'File("gas.bin")', "gas.bin", "raw:")
    assert_refused(tmp_path, raw("gas.bin", "zyxc", ZYXC.shape, "type: F64, byte_order: Big"), "offset: 4")
    assert_refused(
        tmp_path, raw("gas.bin", "zyxc", ZYXC.shape, "type: F32, byte_order: Big"), "36872", "18432"
    )
    assert_refused(tmp_path, raw("gas.bin", "zyxc", ZYXC.shape, "type: F64"), "`byte_order`")
    assert_reads_as_flow(
        tmp_path, raw("gas.bin", "zyxc", ZYXC.shape, "type: F64, byte_order: Big, offset: 4")
    )
    assert_reads_as_flow(tmp_path, raw("{}.bin", "zyx", CELLS[::-1], "type: I16, byte_order: Little"))


def test_a_header_that_claims_more_than_its_file_holds(tmp_path):
    with open(tmp_path / "gas.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, dict(descr="<f8", fortran_order=False, shape=(3, 9999, 999, 999))
        )
    with h5py.File(tmp_path / "gas.h5", "w") as file:
        file.create_dataset("velocity", (3, 9999, 999, 999), "f8", chunks=(1, 9, 9, 9), compression="gzip")
    for name in ["gas.npy", "gas.h5"]:
        assert_refused(tmp_path, f'Files(paths: ["{name}"], axes: "cxyz")', name, "short")


# A uniform gas whose u has these values at the times 0, 0.25, 0.5 and so on.
SPEEDS = [0, 4, -2, 1, 1, 3, 0, 5, 2, 2, -1, 6]
SNAPSHOTS = np.einsum("t,zyx,c->tzyxc", SPEEDS, np.ones((2, 3, 4)), [1, 0, 0])


def series(carrier, end=2.6):
    """A heavy particle adds up the gas's velocity."""
    return f"""(domain: (cells: [4, 3, 2], size: [4, 3, 2]), carrier: {carrier},
        particles: {{"p": (model: Lagrangian(count: 1), drag: Tau(1e6))}},
        time: (end: {end}, step: 0.05), output: (slices: [], stats: (every: 0.2)))"""


def write_series(folder, kind):
    if kind == "npz":
        for index, snapshot in enumerate(SNAPSHOTS):
            np.savez(
                folder / f"gas_{index}.npz", **dict(zip("uvw", snapshot.T, strict=True)), time=7 + index / 4
            )
        return 'Files(paths: ["gas_*.npz"], start: 7)'
    if kind == "cutout":
        with h5py.File(folder / "gas.h5", "w") as file:
            file.update({f"velocity_{index + 1:04}": snapshot for index, snapshot in enumerate(SNAPSHOTS)})
            file.update(xcoor=np.arange(4) + 0.5, ycoor=np.arange(3) + 0.5, zcoor=np.arange(2) + 0.5)
        return 'Files(paths: ["gas.h5"], interval: 0.25)'
    if kind == "netcdf":
        flow = xarray.Dataset({"velocity": (("time", "z", "y", "x", "component"), SNAPSHOTS)})
        flow.assign_coords(time=np.arange(12) / 4).to_netcdf(folder / "gas.nc", engine="h5netcdf")
        return 'File("gas.nc")'
    np.save(folder / "early.npy", SNAPSHOTS[:5])
    np.save(folder / "late.npy", SNAPSHOTS[5:])
    return f'Files(paths: ["early.npy", "late.npy"], axes: "tzyxc", times: {(np.arange(12) / 4).tolist()})'


@pytest.mark.parametrize(
    "kind, backend", [("npz", "cpu"), ("cutout", "cpu"), ("netcdf", "cpu"), ("npy", "cpu"), ("npy", "gpu")]
)
def test_a_series_is_read_linearly_in_time(tmp_path, kind, backend):
    assert "12 snapshots" in run(tmp_path, series(write_series(tmp_path, kind)), backend=backend)
    rows = np.genfromtxt(tmp_path / "out/p/stats.csv", delimiter=",", names=True)
    gained = np.cumsum(np.interp(np.arange(0.025, 2.6, 0.05), np.arange(12) / 4, SPEEDS) * 0.05)[3::4]
    np.testing.assert_allclose(1e6 * rows["momentum_x"][1:] / rows["mass"][1:], gained, atol=2e-3)


def test_a_series_needs_its_times(tmp_path):
    write_series(tmp_path, "npz"), write_series(tmp_path, "cutout")
    for carrier, words in [
        ('File("gas.h5")', "interval"),
        ('Files(paths: ["gas.h5"], interval: 0.2)', "end at t = 2.2"),
        ('Files(paths: ["gas.h5"], times: [0, 1])', "2 times for 12"),
        ('Files(paths: ["gas_*.npz"])', "`start: 7`"),
        ('Files(paths: ["gas_1.npz", "gas_0.npz"])', "order of time"),
        ('Files(paths: ["air_*.npz"])', "no file matches"),
    ]:
        assert words in run(tmp_path, series(carrier), status=2)
    run(tmp_path, series('Files(paths: ["gas.h5"], arrays: ["velocity_0002"])'))


def test_a_series_is_read_as_needed_and_resumes_once_it_is_mended(tmp_path):
    text, every = series(write_series(tmp_path, "npz")), ["--set", "output.checkpoint=(every: 0.6)"]
    run(tmp_path, text, *every)
    whole = (tmp_path / "out/p/stats.csv").read_text()
    good = dict(np.load(tmp_path / "gas_7.npz"))
    np.savez(tmp_path / "gas_7.npz", **{**good, "v": good["v"] + np.nan})
    assert "gas_7.npz" in run(tmp_path, text, status=2, command="check")
    said = run(tmp_path, text, *every, "--overwrite", status=1)
    assert "gas_7.npz" in said and "checkpoint at t = 1.2" in said
    np.savez(tmp_path / "gas_7.npz", **good)
    assert "`carrier`" in run(tmp_path, text, *every, "--resume", "--set", "carrier.start=7.1", status=2)
    run(tmp_path, text, *every, "--resume")
    assert (tmp_path / "out/p/stats.csv").read_text() == whole


def test_hdf5_as_other_programs_lay_it_out(tmp_path):
    with h5py.File(tmp_path / "parts.h5", "w") as file:
        file["all"] = FLOW
    with h5py.File(tmp_path / "gas.h5", "w", userblock_size=2048) as file:
        file["flow/ux"] = (FLOW[0] + 128).astype("u1").view("i1")
        file["flow/ux"].attrs.update(_Unsigned="true", add_offset=-128.0)
        file["u"] = h5py.SoftLink("/flow/ux")
        for index, name in [(1, "v"), (2, "w")]:
            layout = h5py.VirtualLayout(CELLS, "f8")
            layout[:] = h5py.VirtualSource(str(tmp_path / "parts.h5"), "all", FLOW.shape)[index]
            file.create_virtual_dataset(name, layout)
        file["flow/Y"] = CENTRES[1][None, ::-1]
    said = assert_reads_as_flow(tmp_path, 'Files(paths: ["gas.h5"], axes: "xyz")', FLOW[:, :, ::-1])
    assert "the falling `flow/Y` turned round" in said
    with h5py.File(tmp_path / "gas.h5", "r+") as file:
        file["flow/Y"][0] = CENTRES[1]
    assert_reads_as_flow(tmp_path, 'Files(paths: ["gas.h5"], axes: "xyz")')


def test_a_gap_in_an_initial_state_or_in_a_series_is_named(tmp_path):
    state = xarray.Dataset({"u": (("x", "y", "z"), np.ones((4, 3, 2)))})
    state["u"][3, 2, 1] = np.nan
    state.to_netcdf(tmp_path / "start.nc", engine="h5netcdf", encoding={"u": {"_FillValue": -5.0}})
    initial = 'particles.p.initial=File("start.nc")'
    assert "missing value at [3, 2, 1]" in run(tmp_path, series("Still"), "--set", initial, status=2)
    write_series(tmp_path, "npz")
    (tmp_path / "gas_4.npz").unlink()
    assert re.search("jump at .*gas_5", run(tmp_path, series('Files(paths: ["gas_*.npz"], interval: 1)')))
