"""Result files as old codes write them."""

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seamline.errors import SolverError
from seamline.external.files.printing import join_columns, print_column
from seamline.external.files.readers import Matcher, TableReader
from seamline.external.numerals import Digits, relative
from seamline.external.tables import Reader

EXPECTED = [[1.5, -2.5e-100], [-300.0, 0.25]]
PLAIN = {"id": 1, "values": [2, 3]}
NAMED = {"format": "csv", "id": "node", "values": ["ux", "uy"]}


def read(folder, content, **keys):
    (folder / "out").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = TableReader(Reader(file="out", **keys)).read(folder / "out")
    nodes = Matcher(np.array([7, 9]), np.array([[0.0, 1 / 3], [0.0, 2 / 3]]))
    return table.values[nodes.rows(table)].tolist()


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("7 1.5 -2.5e-100\n9 -300 .25", PLAIN),
        ("9 -3.0D+02 2.5d-1\n8 0 0\n7 1.5D+00 -2.5-100\n", PLAIN),
        ("7 1.500E+00-2.500-100\n9-3.000E+02 2.500E-01\n", PLAIN),
        ("Résultats\r\n\r\n7 1.5 -2.5e-100\r\n\r\n9 -300 .25\r\n\x1a".encode("latin-1"), PLAIN),
        ("7 1.5 -2.5e-100\n9 -300 .25\n".encode("utf-16"), PLAIN),
        ("*" * 60 + "\n# a\n7 1.5 -2.5e-100 # b\n# c\n9 -300 .25\n*** END ***\n1 2\n", PLAIN),
        ("U\n7 0 0\n9 0 0\nU\nN X Y\n7 1.5 -2.5e-100\n9 -300 .25\n", {**PLAIN, "after": "^U"}),
        ("7 1.5 -2.5e-100\n\fPAGE 2\n9 -300 .25\nEND\n7 0 0\n", {**PLAIN, "until": "END"}),
        ("2\n1.5 -2.5e-100\n-300 .25\n", {"values": [1, 2], "skip": 1}),
        (" 71.50000-2.5-100\n 9-300.000.250000\n", {**PLAIN, "widths": [2, 7, 8]}),
        (
            "0 0.6667 -300 .25\n0 0.0000 0 0\n0 0.3333 1.5 -2.5e-100\n",
            {"coordinates": [1, 2], "values": [3, 4]},
        ),
        ('\ufeffTitle\n"UY", Node ,ux\n-2.5e-100,7,1.5\n,,\n0.25,9,-300\n', NAMED),
        ("node;ux;uy\n7;1,5;-2,5E-100\n9;-300;0,25\n", NAMED),
        ("n,a,b\n7,1.5,-2.5D-100\n9,-300,.25\n", {**PLAIN, "format": "csv"}),
        (
            "NODE 9: U=-300 V=.25\nNODE 7: U=1.5 V=-2.5-100\n",
            {
                "format": "regex",
                "pattern": r"NODE (\d+): U=(\S+) V=(?P<v>\S+)",
                "id": 1,
                "values": [2, "v"],
            },
        ),
    ],
)
def test_forms_of_one_table(tmp_path, content, keys):
    assert read(tmp_path, content, **keys) == EXPECTED


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("7 1.5 ********\n9 1 2\n", PLAIN, "asterisks"),
        ("7 1.5*******\n9 1 2\n", PLAIN, "asterisks"),
        ("*******\n1\n2\n", {"values": 1}, "asterisks"),
        ("node,ux,uy\n7,***,1\n9,1,2\n", NAMED, "asterisks"),
        ("7 1 NaN\n9 1 2\n", PLAIN, "not a finite"),
        ("7 1 2\n", PLAIN, "first node 9"),
        ("1 2\n", {"values": [1, 2]}, "short"),
        ("1\n2\n3\n", {"values": 1}, "3 rows for 2 nodes"),
        ("7 1 2\n9 1\n", PLAIN, "cut short"),
        ("7 1 2.500E-03\n9 1 2.5", PLAIN, "cut short"),
        ("7 1 2.500E-13\n9 1 2.500E-1", PLAIN, "cut short"),
        ("", PLAIN, "no rows"),
        ("7 1 2\n9 1 2\n7 1 2\n", PLAIN, "several rows"),
        ("7 1.001.00 1\n9 1.001.00 1\n", PLAIN, "widths"),
        ("7 1,5 2\n9 1,5 2\n", PLAIN, "csv"),
        ("7 1 2\n9 1 2\n", {**PLAIN, "after": "U"}, "no line matches"),
        ("node,ux,uz\n7,1,2\n", NAMED, "no column 'uy'"),
        ("0 0.3 1\n0 0.7 1\n", {"coordinates": [1, 2], "values": 3}, "no row lies at"),
    ],
)
def test_what_cannot_be_read_names_its_cause(tmp_path, content, keys, cause):
    with pytest.raises(SolverError, match=cause):
        read(tmp_path, content, **keys)


def test_mesh_files_match_by_coordinates(tmp_path, capfd):
    points = np.array([[0, 2 / 3, 0], [1, 0, 0], [0, 1 / 3, 0]])
    data = {"u": np.float32([[0.1, 0.2], [0, 0], [0.3, 0.4]])}
    meshio.Mesh(points, {"triangle": [[0, 1, 2]]}, point_data=data).write(tmp_path / "out.vtu")
    reader = TableReader(Reader(file="out.vtu", format="meshio", values="u"))
    table = reader.read(tmp_path / "out.vtu")
    rows = Matcher(np.arange(2), points[[2, 0], :2]).rows(table)
    assert table.values[rows].ravel() == pytest.approx([0.3, 0.4, 0.1, 0.2])
    assert 1e-8 < relative(table.errors, table.values) < 1e-7
    (tmp_path / "out.vtu").write_text("<VTKFile")
    with pytest.raises(SolverError, match="meshio cannot read"):
        reader.read(tmp_path / "out.vtu")
    assert capfd.readouterr().out == ""


def estimated_noise(words, digits=None):
    learner, values = Digits(digits), np.array(words, float)
    learner.learn(words)
    return relative(learner.errors(values), values)


@given(st.sampled_from([".5e", ".6E", ".6g", ".9g", ".4f", ".8f"]), st.integers(0, 1000))
def test_noise_is_the_true_rounding_error(form, seed):
    exact = np.random.default_rng(seed).normal(size=400) * 3.0 ** (seed % 5)
    words = [format(value, form) for value in exact]
    true = np.linalg.norm(np.array(words, float) - exact) / np.linalg.norm(exact)
    assert 0.5 * true < estimated_noise(words) < 2 * true


def test_short_exact_numbers_are_not_noise():
    for words in (["0.5"], ["0"], ["0.0", "1.0"], ["0.25", "0.125", "3"], ["0.000E+00"], ["1e-05"]):
        assert estimated_noise(words) == 0
    assert estimated_noise(["0.5", "0.30000000000000004"]) < 1e-15
    assert estimated_noise(["5.000E-01"]) == pytest.approx(1e-4 / 12**0.5 / 0.5)
    assert estimated_noise(["0.5"], digits=4) == pytest.approx(1e-4 / 12**0.5 / 0.5)


@pytest.mark.parametrize("form", [".3e", "9.3e", "10.3E", "20.12e", ".16e", "12.4f", ".7g", "+.3e"])
def test_whole_columns_print_as_python_prints_them(form):
    random = np.random.default_rng(0)
    edges = [0.0, -0.0, 1.0, -10.0, 9.9996, 0.1, 1e-5, 999.9999999999999, 1e22, 1e23]
    values = np.array([*edges, *(random.normal(size=300) * 10.0 ** random.integers(-90, 90, 300))])
    for column in (values, np.append(values, 1e-200)):
        lines = join_columns(["é%", print_column(column, form), "\n"], len(column)).splitlines()
        expected = [f"é%{value:{form}}" for value in column]
        assert list(map(len, lines)) == list(map(len, expected))
        printed, wanted = ([float(line[2:]) for line in text] for text in (lines, expected))
        np.testing.assert_allclose(printed, wanted, rtol=1e-15)
