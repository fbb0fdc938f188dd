"""Running the program in a folder."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# A software adapter compiles kernels for each case, which takes minutes in all.
BACKENDS = ["cpu", "gpu"] if "MOTES_FULL" in os.environ else ["cpu"]


def motes(folder, *arguments, status=0):
    """Returns its messages."""
    done = subprocess.run([os.environ["MOTES"], *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == status and "panicked" not in done.stderr, done.stderr
    return done.stderr


def run(folder, case, *more, status=0, backend="cpu", command="run"):
    """Returns its messages."""
    (folder / "case.ron").write_text(case)
    out = ["--out", "out"] if command == "run" else []
    had_results = (folder / "out").exists()
    messages = motes(folder, command, "case.ron", *out, "--backend", backend, *more, status=status)
    assert (folder / "out").exists() == (had_results or (status != 2 and command == "run"))
    return messages
