"""The commands, programs and cases that the manual and the help show. Shipped cases are shrunk."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from running import ROOT, motes
from shrinking import shrink

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
LINK = re.compile(r'(?:\]\(|src=")([^)"]+)')
# What stands in for programs that take minutes or need a cluster. Scripts are only checked to be there.
PRELUDE = r"""set -euo pipefail
motes() {
    if [ "$1" = bench ]; then set -- $(sed -E 's/--cells [0-9]+//' <<<"$*") --cells 16 --seconds 0.001; fi
    "$MOTES" "$@"
    if [ "$1" = new ] && [ $# -gt 1 ]; then "$PYTHON" "$ROOT/tests/python/shrinking.py" "$2.ron"; fi
}
export -f motes
cargo() { if [ "$1" = run ]; then motes "${@:4}"; fi; }
mpirun() { "${@:3}"; }
srun() { while [[ $1 == --* ]]; do shift; done; "$@"; }
pip() { :; }
sudo() { :; }
python() { case $1 in benches/*) test -f "$ROOT/$1" ;; *) "$PYTHON" "$@" ;; esac; }
tests/run() { test -x "$ROOT/tests/run"; }
tests/install() { test -x "$ROOT/tests/install"; }
"""


def shell(folder, script):
    variables = {**os.environ, "ROOT": str(ROOT), "PYTHON": sys.executable, "SLURM_CPUS_PER_TASK": "1"}
    done = subprocess.run(
        ["bash", "-c", PRELUDE + script], cwd=folder, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, script + done.stderr


def test_the_manual_has_examples_and_links_to_test():
    """A single page may have none, so the tests of the pages cannot tell."""
    manual = "".join(page.read_text() for page in PAGES)
    blocks = BLOCK.findall(manual)
    assert {"sh", "python"} <= {language for language, _ in blocks}
    assert any(language == "ron" and "domain:" in block for language, block in blocks)
    assert len(LINK.findall(manual)) > len(PAGES) > 10


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_work_in_their_order(tmp_path, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "configs").mkdir()
    for case in (ROOT / "configs").glob("*.ron"):
        (tmp_path / "configs" / case.name).write_text(shrink(case.read_text()))
    for language, block in BLOCK.findall(page.read_text()):
        if language == "sh":
            shell(tmp_path, block)
        elif language == "python":
            subprocess.run([sys.executable, "-c", block], cwd=tmp_path, check=True)
        elif language == "ron" and "domain:" in block:
            name = re.match(r"(?:// (\S+\.ron))?", block)[1] or "example.ron"
            (tmp_path / name).write_text(block)
            motes(tmp_path, "check", name, "--backend", "cpu")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for link in LINK.findall(page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", line.lower()).replace(" ", "-") for line in headings], (
                link
            )


def test_the_source_that_the_guides_quote_is_there():
    guides = "".join((ROOT / f"docs/adding-a-{what}.md").read_text() for what in ["closure", "scheme"])
    quotes = re.findall(r"^```\w+\n// (\S+)\n(.*?)^```", guides, re.M | re.S)
    assert len(quotes) > 6
    for file, quote in quotes:
        assert " ".join(quote.split()) in " ".join((ROOT / file).read_text().split()), quote


def test_the_script_of_the_whole_study_runs_and_can_be_started_again(tmp_path):
    shell(tmp_path, f'"{ROOT}/examples/sabat-2019" --backend cpu --threads 1 --quiet --set time.end=1\n' * 2)
    points = (tmp_path / "out/sabat-2019-full/plots/segregation-against-st.csv").read_text()
    assert points.count("tracked particles") == 12


def help_of(command):
    text = subprocess.check_output([os.environ["MOTES"], *command, "--help"], text=True)
    assert "--help" in text, command
    return text


def test_the_examples_in_the_help_work_and_the_manual_has_every_flag(tmp_path):
    commands = re.findall(r"^  ([a-z]+)  ", help_of([]), re.M)
    commands = [[], ["new"], *([name] for name in commands if name not in ("new", "help"))]
    manual = "".join(page.read_text() for page in PAGES)
    for command in commands:
        text = help_of(command)
        assert [
            flag for flag in re.findall(r"--[a-z-]+", text) if flag not in manual + "--help --version"
        ] == []
        for line in re.findall(r"^  ((?:source <\()?motes .*)", text, re.M):
            if line == "motes run hit.ron":
                shutil.rmtree(tmp_path / "out", ignore_errors=True)
            shell(tmp_path, line)
    assert len(commands) > 9 and (tmp_path / "out/both/report.html").exists()
