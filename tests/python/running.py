"""Running the program in a folder."""

import os
import subprocess


def run(folder, case, *more, status=0, backend="cpu", command="run"):
    """Returns its messages."""
    (folder / "case.ron").write_text(case)
    out = ["--out", "out"] if command == "run" else []
    line = [os.environ["MOTES"], command, "case.ron", *out, "--backend", backend, *more]
    had_results = (folder / "out").exists()
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert (folder / "out").exists() == (had_results or (status != 2 and command == "run"))
    return done.stderr
