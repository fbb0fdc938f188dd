"""Making a case small enough for a test, whatever its size."""

import re
import sys
from pathlib import Path


def shrink(case: str) -> str:
    def counts(found: re.Match[str]) -> str:
        # The grids of a sweep stay different. Any other is the same, so that GPU kernels are compiled once.
        def small(count: re.Match[str]) -> str:
            return (
                "1" if count[0] == "1" else str(2 + int(count[0]).bit_length()) if "[[" in found[2] else "8"
            )

        return found[1] + re.sub(r"\d+", small, found[2])

    # A software adapter takes seconds to compile the kernels of each grid, so a sweep keeps two.
    case = re.sub(r"\b(cells: \[\[[^]]*\], \[[^]]*\])(, \[[^]]*\])+", r"\1", case)
    case = re.sub(r"\b(cells: |filter: )(\[\[.*?\]\]|\[.*?\])", counts, case)
    case = re.sub(r"\bcount: [\d_e.]+", "count: 2000", case)
    case = re.sub(r"\bvelocity_cells: \d+", "velocity_cells: 8", case)
    case = re.sub(r"Turbulence\(cells: \d+", "Turbulence(cells: 16", case)
    return re.sub(r"spin_up: [\d.]+", "spin_up: 1", case)


def shorten(case: str, fraction: float = 1 / 40) -> str:
    """The case over a fraction of its time, with only two Stokes numbers in a parameter sweep."""
    case, ends = re.subn(r"(?<=\btime: \(end: )[\d.]+", lambda end: str(float(end[0]) * fraction), case)
    assert ends == 1, case
    return re.sub(r"Stokes\(\[.*?\]\)", "Stokes([0.05, 15])", case)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(shrink(path.read_text()))
