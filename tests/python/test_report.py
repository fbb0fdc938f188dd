"""The report: its numbers against NumPy, its files against other readers, and its slider in Chromium."""

import base64
import csv
import io
import os
import re
import shutil
import subprocess
import time
import xml.etree.ElementTree as xml

import numpy as np
import pytest
from PIL import Image
from running import BACKENDS, ROOT, motes, run

VORTICES = """(domain: (cells: [24, 16], size: [1, 1]), time: (end: 1),
    carrier: Formula(u: "sin(2*pi*x) * cos(2*pi*y) * (x<2)", v: "-cos(2*pi*x) * sin(2*pi*y)"),
    particles: {"p": (model: [AnisotropicGaussian, Monokinetic, Lagrangian(count: 2e5)],
        drag: Tau([0.3, 0.1]))},
    output: (filter: [12, 8], stats: (every: 0.25),
        slices: [(every: 0.5, range: [0, 4])]))"""


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


def curve(folder, plot, name):
    return np.array([row[1:] for row in rows(folder / "plots" / f"{plot}.csv") if row[0] == name], float).T


def assert_distributed(points, sample, tolerance):
    """Compares the shares of the sample that lie below each edge of a bin."""
    centres, density = points
    width = centres[1] - centres[0]
    below = [(sample < edge).mean() for edge in centres + width / 2]
    # The last edge lies on the greatest value that is shown.
    assert np.abs(np.cumsum(density) * width - below)[:-1].max() < tolerance
    assert 0.979 < density.sum() * width < 1 + 1e-9


def in_boxes(path):
    """n, u and tr P on boxes of 2 × 2 cells."""
    fields = np.load(path)
    n, u = fields["n"].astype(float), np.array([fields["u"], fields["v"]], float)
    second = n * ((u**2).sum(0) + (2 * fields["e"] if "e" in fields else 0))
    n, q, second = (a.reshape(*a.shape[:-2], 12, 2, 8, 2).mean((-1, -3)) for a in (n, n * u, second))
    return n, q / np.maximum(n, 1e-30), second - (q**2).sum(0) / np.maximum(n, 1e-30)


@pytest.mark.parametrize("backend", BACKENDS)
def test_distributions_errors_and_sweeps_are_those_of_the_files(tmp_path, backend):
    run(tmp_path, VORTICES, backend=backend)
    out = tmp_path / "out"
    errors = {row[0]: row for row in rows(out / "plots/errors.csv")}
    assert len(errors) == 4
    for name, (_, against, _, density, _, velocity, *_) in errors.items():
        assert against == name[:-2] + "tracked"
        (n, u, pressure), (m, v, _) = (in_boxes(out / one / "fields_0000.npz") for one in (name, against))
        assert float(density) == pytest.approx(100 * np.abs(n - m).sum() / m.sum(), rel=6e-3)
        slip = np.sqrt((m * (u - v) ** 2).sum() / (m * v**2).sum())
        assert float(velocity) == pytest.approx(100 * slip, rel=6e-3)
        for plot, sample in [("n", n), ("u", u[0]), ("tr-p", pressure)]:
            points = curve(out, f"distribution-of-{plot}", name)
            if plot == "tr-p" and name.endswith("mk"):
                # A box averages the moments that the closure has, so this one stays cold.
                assert points.size == 0
            else:
                assert_distributed(points, sample, 1e-9)

    finals = [float(rows(out / f"p-tau{tau}-mk/stats.csv")[-1][4]) for tau in (0.1, 0.3)]
    assert curve(out, "segregation-against-tau", "monokinetic, Hancock, 24 × 16").tolist() == [
        [0.1, 0.3],
        finals,
    ]
    assert curve(out, "segregation", "p-tau0.1-mk")[1][-1] == finals[0]

    pictures = re.findall(
        r'base64,([^"]*)" alt="number density n of p-tau0.1-ag', (out / "report.html").read_text()
    )
    levels = np.array(Image.open(io.BytesIO(base64.b64decode(pictures[-1]))))
    n = np.load(out / "p-tau0.1-ag/fields_0000.npz")["n"]
    assert len(pictures) == 3 and np.abs(levels - 255 * np.minimum(n.T[::-1] / 4, 1)).max() < 0.51


def test_the_local_time_scale_is_that_of_spectral_derivatives(tmp_path):
    carrier = "Turbulence(viscosity: 4e-3, dissipation: 6e-4, band: [1.5, 2.5], spin_up: 20)"
    run(
        tmp_path,
        f"(domain: (cells: [32, 32, 32], size: [5, 5, 5]), carrier: {carrier}, "
        "particles: {}, time: (end: 1))",
    )
    fields = np.load(tmp_path / "out/carrier/fields_0000.npz")
    k = np.meshgrid(*[2j * np.pi * np.fft.fftfreq(32, 5 / 32)] * 3, indexing="ij")
    gradient = np.array([[np.fft.ifftn(along * np.fft.fftn(fields[u])).real for along in k] for u in "uvw"])
    scales = (((gradient + gradient.swapaxes(0, 1)) / 2) ** 2).sum((0, 1)) ** -0.5
    assert_distributed(
        curve(tmp_path / "out", "distribution-of-the-local-time-scale", "carrier"), scales, 0.01
    )
    spectrum = np.array(rows(tmp_path / "out/carrier/spectrum.csv"), float)[:, 3].reshape(2, -1).mean(0)
    assert curve(tmp_path / "out", "energy-spectrum", "carrier")[1] == pytest.approx(spectrum)


def test_tracers_in_a_travelling_wave_have_a_time_scale_of_one(tmp_path):
    # A tracer keeps its y, so the correlation is cos(lag), and its integral up to the first zero is 1.
    case = """(domain: (cells: [4, 64], size: [1, 1]), carrier: Formula(u: "3 + cos(2*pi*y + t)"),
        time: (end: 2), particles: {"t": (model: Lagrangian(count: 1e5), drag: Tau(1e-4))},
        output: (stats: (every: 0.05), tracers: "t", checkpoint: (every: 1)))"""
    run(tmp_path, case)
    whole = (tmp_path / "out/carrier/correlation.csv").read_text()
    lag, correlation = curve(tmp_path / "out", "correlation-of-the-tracers", "carrier")
    assert len(lag) == 40 and np.abs(correlation - np.cos(lag)).max() < 0.005
    table = re.search(r"<th>τ_L</th>.*?<tbody><tr>(.*?)</tr>", (tmp_path / "out/report.html").read_text())[1]
    assert float(re.findall(r"<td>(.*?)</td>", table)[2]) == pytest.approx(1, abs=0.011)
    (tmp_path / "out/checkpoint_0002.motes").unlink()
    assert "checkpoint_0001" in run(tmp_path, case, "--resume")
    assert (tmp_path / "out/carrier/correlation.csv").read_text() == whole


def test_a_line_has_profiles_and_health_shows_what_is_open(tmp_path):
    case = """(domain: (cells: [50], size: [2], origin: [-1], boundary: [Outflow]), time: (end: 0.2),
        particles: {"a": (model: Monokinetic, initial: Formula(u: "x")),
            "b": (model: Lagrangian(count: 50))})"""
    run(tmp_path, case)
    fields, page = np.load(tmp_path / "out/a/fields_0000.npz"), (tmp_path / "out/report.html").read_text()
    assert np.allclose(curve(tmp_path / "out", "profile-n_z", "a"), [fields["x"], fields["n"]], atol=1e-6)
    assert "Mass out" in page and "&quot;b&quot;: a box holds 1 particles" in page
    # The two start differently, so neither is the other's reference.
    assert not (tmp_path / "out/plots/errors.csv").exists()


def test_text_stays_text_and_several_runs_share_a_page(tmp_path):
    name = '=<img src=x onerror="alert(1)">&,'
    run(tmp_path, VORTICES, "--set", "particles.p.drag=Tau(0.2)")
    (tmp_path / "out").rename(tmp_path / name)
    run(tmp_path, VORTICES, "--set", "particles.p.drag=Tau(0.4)")
    # Without its hidden files a folder is as an earlier version left it.
    shutil.rmtree(tmp_path / "out/.report")
    motes(tmp_path, "report", name, "out", "--out", "both", "--animate")
    page = (tmp_path / "both/report.html").read_text()
    assert "<img src=x" not in page and "(x&lt;2)" in page
    assert set(re.findall(r'(?:src|href)="(data:|#|)', page)) == {"data:", "#"}
    plots = list((tmp_path / "both/plots").glob("*.svg"))
    assert len(plots) > 3
    for plot in plots:
        assert xml.parse(plot).getroot().tag == "{http://www.w3.org/2000/svg}svg"
        assert rows(plot.with_suffix(".csv"))
    assert f"{name}/p-ag" in xml.parse(tmp_path / "both/plots/segregation.svg").getroot().itertext()
    assert len(curve(tmp_path / "both", "segregation", f"'{name}/p-ag")[0]) == 5
    assert curve(tmp_path / "both", "segregation-against-tau", "monokinetic, Hancock, 24 × 16")[
        0
    ].tolist() == [0.2, 0.4]

    animation = Image.open(tmp_path / "both/plots/out-p-ag-n_z.gif")
    assert (animation.n_frames, animation.info["duration"]) == (3, 200)
    for number in range(3):
        animation.seek(number)
        still = Image.open(tmp_path / f"out/p-ag/n_z_{number:04}.png")
        shown = animation.convert("RGB").crop((0, 0, *still.size))
        assert np.abs(np.array(shown, float) - np.array(still)).mean() < 2


def test_a_running_run_has_a_report_and_overwriting_leaves_none_of_it(tmp_path):
    (tmp_path / "case.ron").write_text(VORTICES)
    line = [
        os.environ["MOTES"],
        "run",
        "case.ron",
        "--out",
        "out",
        "--backend",
        "cpu",
        "--quiet",
        "--set",
        "time.end=1e4",
    ]
    with subprocess.Popen([*line, "--set", "output.slices=[]"], cwd=tmp_path) as running:
        try:
            while not (tmp_path / "out/p-tau0.1-tracked/stats.csv").exists():
                assert running.poll() is None
                time.sleep(0.01)
            motes(tmp_path, "report", "out")
            page = (tmp_path / "out/report.html").read_text()
            assert "running at t = " in page and "<td>CPU</td>" in page
            (tmp_path / "out/report.html").write_text("mine")
            assert "no run wrote" in motes(tmp_path, "report", "out", status=2)
            (tmp_path / "out/report.html").unlink()
        finally:
            running.terminate()
    assert "interrupted at t = " in (tmp_path / "out/report.html").read_text()
    run(tmp_path, VORTICES, "--overwrite", "--set", "output=(report: false)", "--set", "time.end=0")
    assert not (tmp_path / "out/plots").exists() and not (tmp_path / "out/report.html").exists()


def test_other_files_are_never_replaced_and_damage_is_named(tmp_path):
    assert "no case.ron" in motes(tmp_path, "report", ".", status=2)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/report.html").write_text("mine")
    assert "warning: there is no report" in run(tmp_path, VORTICES)
    assert "no run wrote" in motes(tmp_path, "report", "out", status=2)
    assert (tmp_path / "out/report.html").read_text() == "mine"
    for file in [
        "p-tau0.1-ag/stats.csv",
        "summary.json",
        ".report/survey.ron",
        ".report/p-tau0.1-ag+n_z_0001.slice",
    ]:
        whole = (tmp_path / "out" / file).read_bytes()
        (tmp_path / "out" / file).write_bytes(whole + b"x\n")
        assert file in motes(tmp_path, "report", "out", "--out", "other", status=2)
        (tmp_path / "out" / file).write_bytes(whole)


def test_the_records_of_the_first_release_are_read(tmp_path):
    motes(tmp_path, "report", ROOT / "tests/report", "--out", "out")
    assert (tmp_path / "out/report.html").read_text().count("<img") == 2
    assert rows(tmp_path / "out/plots/errors.csv")[0][:3] == ["ag", "ref", "τ = 0.2"]

    # A run of today continues their curves.
    case = (ROOT / "tests/report/case.ron").read_text().replace("Tau(0.2)", "Tau(0.4)")
    run(tmp_path, case, "--overwrite")
    motes(tmp_path, "report", ROOT / "tests/report", "out", "--out", "both")
    taus, _ = curve(tmp_path / "both", "segregation-against-tau", "anisotropic Gaussian, Hancock, 6 × 4")
    assert taus.tolist() == [0.2, 0.4]


@pytest.mark.skipif("MOTES_NO_BROWSER" in os.environ, reason="tests/run could not install Chromium")
def test_the_slider_moves_every_panel_in_a_browser(tmp_path):
    from selenium import webdriver

    run(tmp_path, VORTICES)
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    for flag in ["--headless", "--disable-gpu", *quiet, *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get((tmp_path / "out/report.html").as_uri())
        slider = browser.find_element("css selector", "input[type=range]")
        for key, moment in [("", "1"), (webdriver.Keys.LEFT, "0.5"), (webdriver.Keys.HOME, "0")]:
            slider.send_keys(key)
            shown = [image for image in browser.find_elements("tag name", "img") if image.is_displayed()]
            assert [image.get_attribute("alt").split("t = ")[1] for image in shown] == [moment] * 6
            assert all(image.get_property("naturalWidth") == 24 for image in shown)
            assert browser.find_element("tag name", "output").text == f"t = {moment}"
        assert browser.get_log("browser") == []
