"""Text tables, as PIV programs and spreadsheets write them, all read alike or are refused with the cause."""

import numpy as np
import pytest
from producers import centres, gas, refusal

CELLS = (4, 2)
X, Y = np.meshgrid(*map(centres, CELLS), indexing="ij")
FLOW = np.array([8 * X - Y, 1000 * Y + X])
ROWS = "".join(",".join(map(str, row)) + "\n" for row in np.array([X, Y, *FLOW]).reshape(4, -1).T.tolist())
PLAIN = "x,y,u,v\n" + ROWS
SPACED = ROWS.replace(",", "   ")
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def each_line(pattern, text):
    return "".join(pattern.format(line, index) + "\n" for index, line in enumerate(text.splitlines()))


ALIKE = {
    "commas": PLAIN,
    "no header": SPACED,
    "numpy": "# x y u v\n" + SPACED,
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": each_line('"{}"', GERMAN.replace(";", '","')),
    "tabs in UTF-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark": ("sep=;\n" + GERMAN).encode("utf-8-sig"),
    "Latin-1": ("x [µm];y [µm];u [µm/s];v [µm/s]\n" + ROWS.replace(",", ";")).encode("latin-1"),
    "old line ends": PLAIN.replace("\n", "\r"),
    "a title and empty rows": "Run 7, x = 3,,,\nrate,15,30,\n,,,\n"
    + PLAIN.replace("\n", "\n,,,\n\n")
    + "End\n",
    "a margin": each_line(";{};;", GERMAN),
    "a row of units": "X,Y,Vx,Vy\nmm,mm,mm/s,mm/s\n" + ROWS,
    "an index and a label": ",x,y,u,v,label\n" + each_line("{1},{0},left side", ROWS),
    "Tecplot": 'TITLE = "B1"\nVARIABLES = "X mm", "Y mm", "U mm/s", "V mm/s"\nZONE T="1", I=2, J=4\n'
    + SPACED,
    "Insight": 'TITLE="a" VARIABLES="X m", "Y m", "U m/s", "V m/s", "CHC", ZONE I=2, J=4\n'
    + each_line("{}, 1", ROWS),
    "DaVis": '#DaVis 8.4 2D-vector 16 4 2 "position" "mm"\n' + ROWS.replace(",", "\t").replace(".", ","),
    "OpenPIV": "# x\ty\tu\tv\tflags\tmask\n" + each_line("{}\t0\t0", ROWS.replace(",", "\t")),
    "ParaView": '"Points:0","Points:1","velocity:0","velocity:1","Points:2"\n' + each_line("{},0", ROWS),
    "millimetres": "x (mm),y (mm),u (m/s),v (m/s)\n"
    + "".join(f"{1e3 * x},{1e3 * y},{u},{v}\n" for x, y, u, v in np.array([X, Y, *FLOW]).reshape(4, -1).T),
    "Fortran": PLAIN.replace("0.25,", "2.5D-01,"),
    "rounding": PLAIN.replace("0.125,0.75", "0.12500001,0.75"),
}

FIRST = ROWS.splitlines()[0]
REFUSED = {
    "a row left out": (PLAIN.replace(FIRST, ""), "missing the row for the point x = 0.125, y = 0.25"),
    "a row twice": (PLAIN + FIRST, "twice, in lines 2 and 10"),
    "an empty field": (
        PLAIN.replace(FIRST, "0.125,0.25,,1"),
        "missing value at [0, 0] (x = 0.125, y = 0.25)",
    ),
    "a word": (PLAIN.replace(FIRST, "0.125,0.25,fast,1"), "`fast` in line 2"),
    "a short row": (PLAIN + "0.1,0.2,3", "3 fields in line 10"),
    "commas for both": (PLAIN.replace(".", ","), "not the decimal mark"),
    "thousands": ("x;y;u;v\n" + "".join(f"{i};0.5;1,25{i};0\n" for i in range(4)), "may part thousands"),
    "other titles": ("a,b,c,d\n" + ROWS, "a, b, c, d"),
    "more columns and no header": (each_line("{},1", ROWS), "5 columns and no header"),
    "an invalid vector": (
        "x,y,u,v,isValid\n" + each_line("{0},{1}", ROWS),
        "[0, 0] (x = 0.125, y = 0.25). The column",
    ),
    "scattered points": ("x,y,u,v\n" + "".join(f"{i},{i},0,0\n" for i in range(9)), "do not lie on a grid"),
    "no numbers": ("x,y,u,v\n", "no rows of numbers"),
}


@pytest.mark.parametrize("name", ALIKE)
def test_ordinary_variants_read_alike(tmp_path, name):
    text = ALIKE[name]
    (tmp_path / "gas.txt").write_bytes(text.encode() if isinstance(text, str) else text)
    found, said = gas(tmp_path, CELLS, 'File("gas.txt")')
    np.testing.assert_allclose(found, FLOW, rtol=1e-5)
    assert "not the centres" not in said


@pytest.mark.parametrize("name", REFUSED)
def test_a_table_that_is_unclear_is_refused_with_the_cause(tmp_path, name):
    text, words = REFUSED[name]
    (tmp_path / "gas.txt").write_text(text)
    assert words in refusal(tmp_path, CELLS, 'File("gas.txt")')
