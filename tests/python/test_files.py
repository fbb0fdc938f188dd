"""Files that NumPy writes are read right, and NumPy and Pillow read the files that motes writes."""

import numpy as np
import pytest
from PIL import Image
from running import run

SHAPE = (5, 3, 2)
RAMP = np.arange(30.0).reshape(SHAPE) + 1


def case(cells=SHAPE, initial='File("start.npz")', more=""):
    return f"""(domain: (cells: {list(cells)}, size: {list(cells)}), time: (end: 0), {more}
        particles: {{"p": (model: AnisotropicGaussian, drag: Free, initial: {initial})}})"""


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
@pytest.mark.parametrize("cells", [SHAPE, (17, 1, 1)])
def test_numpy_reads_the_axes_and_components(tmp_path, cells, backend):
    constants = dict(u=1, v=2, w=3, sxx=4, syy=5, szz=6, sxy=0.1, sxz=0.2, syz=0.3)
    formulas = "".join(f'{name}: "{value}", ' for name, value in constants.items())
    run(tmp_path, case(cells, f'Formula({formulas} n: "x + 10*y + 100*z")'), backend=backend)
    fields = np.load(tmp_path / "out/p/fields_0000.npz")
    x, y, z = np.meshgrid(*(np.arange(count) + 0.5 for count in cells), indexing="ij")
    assert fields["n"].shape == cells and fields["time"] == 0
    np.testing.assert_allclose(fields["n"], x + 10 * y + 100 * z, rtol=1e-6)
    np.testing.assert_array_equal(fields["y"], y[0, :, 0])
    for name, value in {**constants, "e": 7.5}.items():
        np.testing.assert_allclose(fields[name], np.full(cells, value), atol=1e-5)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("kind", ["<f8", ">f8", "<f4", ">f4", "<i8", ">i2", "u1", ">f2", "longdouble"])
def test_any_layout_reads_as_the_clean_array(tmp_path, save, order, kind):
    save(tmp_path / "start.npz", n=RAMP.astype(kind, order=order))
    run(tmp_path, case())
    np.testing.assert_array_equal(np.load(tmp_path / "out/p/fields_0000.npz")["n"], RAMP)


def spoiled(value):
    array = RAMP.copy()
    array[3, 2, 1] = value
    return array


@pytest.mark.parametrize(
    "arrays, words",
    [
        ({"n": RAMP, "v": spoiled(np.nan)}, ["`v`", "NaN", "[3, 2, 1]"]),
        ({"n": spoiled(-1)}, ["`n`", "[3, 2, 1]"]),
        ({"sxx": RAMP, "syy": RAMP, "sxy": spoiled(99)}, ["semidefinite", "[3, 2, 1]"]),
        ({"n": RAMP.T}, ["2, 3, 5", "5, 3, 2"]),
        ({"n": RAMP.astype(complex)}, ["`n`"]),
        ({"n": RAMP.astype(object)}, ["`n`"]),
        ({"density": RAMP}, ["density"]),
    ],
)
def test_a_bad_initial_file_is_named(tmp_path, arrays, words):
    np.savez(tmp_path / "start.npz", **arrays)
    message = run(tmp_path, case(), status=2)
    assert all(word in message for word in ["start.npz", *words]), message


@pytest.mark.parametrize(
    "arrays, words",
    [
        ({"u": RAMP, "v": RAMP}, ["`w`"]),
        ({"u": RAMP, "v": RAMP, "w": RAMP[1:]}, ["`w`"]),
        ({"u": RAMP, "v": spoiled(np.inf), "w": RAMP}, ["`v`", "[3, 2, 1]"]),
    ],
)
def test_a_bad_carrier_file_is_named(tmp_path, arrays, words):
    np.savez(tmp_path / "gas.npz", **arrays)
    message = run(tmp_path, case(initial="Formula()", more='carrier: File("gas.npz"),'), status=2)
    assert all(word in message for word in ["gas.npz", *words]), message


def test_a_file_cut_short_or_changed_is_refused(tmp_path):
    np.savez(tmp_path / "start.npz", n=RAMP)
    whole = (tmp_path / "start.npz").read_bytes()
    for damaged in [b"", whole[:200], whole.replace(np.float64(7).tobytes(), np.float64(9).tobytes())]:
        (tmp_path / "start.npz").write_bytes(damaged)
        assert "start.npz" in run(tmp_path, case(), status=2)


@pytest.mark.parametrize("normal", ["X", "Y", "Z", "Diagonal"])
def test_a_picture_has_its_axes_the_right_way_up(tmp_path, normal):
    across, up = {"X": "yz", "Y": "xz", "Z": "xy", "Diagonal": "xz"}[normal]
    # Viridis is yellow at its top, and dark purple at its bottom.
    initial = f'Formula(n: "({across} < 4)*({up} > 4)")'
    slices = f'output: (slices: [(normal: {normal}, range: [0, 1], name: "cut")]),'
    run(tmp_path, case((8, 8, 8), initial, slices))
    pixels = np.asarray(Image.open(tmp_path / "out/p/cut_0000.png").convert("RGB")).astype(int)
    yellow, purple = (np.argwhere(abs(pixels - rgb).max(axis=2) < 4) for rgb in [(253, 231, 37), (68, 1, 84)])
    assert len(purple) / len(yellow) == pytest.approx(3, rel=0.03)
    assert (yellow.mean(axis=0) < purple.mean(axis=0) - 50).all()


def test_subgrid_coefficients_read_from_a_file_as_from_formulas(tmp_path):
    x, y = np.meshgrid(np.arange(6) + 0.5, np.arange(5) + 0.5, indexing="ij")
    np.savez(tmp_path / "scalar.npz", stress=x, time_scale=y)
    np.savez(tmp_path / "tensor.npz", sxx=x, syy=2 * x, sxy=-x)

    def density(stress, time_scale):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        run(
            folder,
            f"""(domain: (cells: [6, 5], size: [6, 5]), time: (end: 1), particles: {{
            "p": (model: AnisotropicGaussian, drag: Tau(0.1), initial: Formula(n: "x + y"),
                subgrid: (stress: {stress}, time_scale: {time_scale}))}})""",
        )
        return np.load(folder / "out/p/fields_0000.npz")["n"]

    scalar = density('File("../scalar.npz")', 'File("../scalar.npz")')
    tensor = density('File("../tensor.npz")', '"y"')
    np.testing.assert_array_equal(scalar, density('"x"', '"y"'))
    np.testing.assert_array_equal(tensor, density('Tensor(sxx: "x", syy: "2*x", sxy: "-x")', '"y"'))
    assert abs(scalar - tensor).max() > 0.1
