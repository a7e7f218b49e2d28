"""The guides, followed as a user would: save their files and type their commands."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pytest

from seamline.external.files.readers import TableReader
from seamline.external.tables import Reader

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.S | re.M)


def follow(page, folder):
    """A block whose first line is a comment with a file name is that file."""
    for language, text in blocks(page):
        if name := re.match(r"# (\S+\.(?:toml|py))\n", text):
            (folder / name[1]).write_text(text, "utf-8")
        for line in text.splitlines() if language == "sh" else []:
            command = [sys.executable, "-m", *shlex.split(line, comments=True)]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == ("# exits with 1" in line), f"{line}\n{done.stderr}"


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def first_displacement(path):
    return meshio.read(path).point_data["displacement"][0, 0]


@pytest.mark.program("gfortran")
def test_from_an_executable_to_a_coupled_run(tmp_path):
    follow("legacy-codes.md", tmp_path)
    for name in ("mine", "two-processes"):
        seam = first_displacement(tmp_path / "results" / name / "Modern.vtu")
        assert seam == pytest.approx(0.01 - 4.875 / 3000, rel=1e-6)
    assert summary(tmp_path / "results/too-tight")["status"] == "stagnated"


def test_the_python_class(tmp_path):
    follow("adapters.md", tmp_path)
    assert first_displacement(tmp_path / "results/spring/Bar.vtu") == pytest.approx(0.3 / (1 + 2))


def test_the_built_in_beam(tmp_path):
    follow("solvers.md", tmp_path)
    weight, pressure = 77e3 * 2 * 0.2, 1e5 / 2 * 2
    held = summary(tmp_path / "results/beam")["reactions"]["Beam1"]["xmin"]
    assert held[1] == pytest.approx(weight + pressure, rel=1e-5)


def test_the_readers(tmp_path):
    (tmp_path / "out.txt").write_text("DISPLACEMENTS\n7 1.5 0\n")
    (tmp_path / "out.csv").write_text("x,y,T\n0,1,1.5\n")
    (tmp_path / "out.log").write_text("node 7: T=1.5D+00\n")
    meshio.write_points_cells(
        tmp_path / "out.vtu", np.zeros((1, 3)), {"vertex": [[0]]}, {"U": [1.5]}
    )
    (lines,) = (text for _, text in blocks("adapters.md") if text.startswith("trace ="))
    readers = [Reader(**tomllib.loads(line)["trace"]) for line in lines.splitlines()]
    assert [TableReader(r).read(tmp_path / r.file).values[0, 0] for r in readers] == [1.5] * 4
