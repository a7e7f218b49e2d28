"""Solvers that take and give loads per area."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from fem_tables import box, conductor
from plate_solver import Wall

import seamline
from seamline.running.checking import check_case

ROLES = ["dirichlet", "neumann"]
SOLVER = Path(__file__).parents[1] / "plate_solver.py"


def beside(plate, role, count=4, far="1"):
    """At the seam T = 0.75, as the conductivities are 1 and 3."""
    boundary = {"xmax": {"temperature": far}}
    other = conductor(box([1, 0], [2, 1], [3, count]), {"conductivity": 3.0}, boundary=boundary)
    sides = ["P.right", "R.xmin"][:: 1 if role == "dirichlet" else -1]
    return {
        "subdomain": {"P": plate, "R": other},
        "interface": [dict(zip(ROLES, sides, strict=True))],
    }


def seam(case):
    result = seamline.run(case)
    assert (result.converged, list(result.warnings)) == (True, [])
    return next(iter(result.interface_values.values()))


def failures(case):
    return [f.label for f in check_case(seamline.load_case(case)).findings if not f.ok]


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize(("cells", "count"), [(True, 4), (True, 7), (False, 4), (False, 7)])
def test_declared_densities_give_the_answer_of_nodal_loads(role, cells, count):
    def case(per_area, densities):
        options = {"per_area": per_area, "cells": cells, "source": 1.0}
        plate = {"solver": "plate_solver:Plate", "options": options, "densities": densities}
        return beside(plate, role, count, "1 + y*y")

    np.testing.assert_allclose(seam(case(True, True)), seam(case(False, False)), rtol=1e-6)
    assert failures(case(True, True)) == failures(case(False, False)) == []
    assert failures(case(True, False)) == failures(case(False, True)) == ["P loads"]


@pytest.mark.parametrize("role", ROLES)
def test_fluxes_at_face_centres_get_their_faces_areas(role):
    case = beside(Wall(), role, far="0")
    np.testing.assert_allclose(seam(case), 0.5, rtol=1e-6)  # 3 (1 - T) = 3 T


@pytest.mark.parametrize("role", ROLES)
def test_a_programs_densities_are_per_its_own_unit_of_area(tmp_path, role):
    """The program's length unit is 2, so its plate is 2 wide and high in the case."""
    shutil.copy(SOLVER, tmp_path)
    name, reader = ("value", "reaction") if role == "dirichlet" else ("load", "trace")
    (tmp_path / "in").write_text(f"{role}\n{{{{for right}}}}\n{{{{{name}}}}}\n{{{{end}}}}\n")
    side = {"points": [[1, y / 4] for y in range(5)], reader: {"file": "out.txt", "values": 1}}
    program = {
        "solver": "file",
        "command": ["{{python}}", str(tmp_path / SOLVER.name)],
        "templates": {"in.txt": str(tmp_path / "in")},
        "side": {"right": side},
        "densities": True,
        "length_unit": 2.0,
    }
    case = beside(program, role)
    case["subdomain"]["R"]["mesh"]["box"] = [[2, 0], [4, 2]]
    np.testing.assert_allclose(seam(case), 0.75, rtol=1e-6)


def test_two_sides_that_share_a_node_each_report_its_whole_reaction():
    class Corner:
        """Films of coefficient 1 to a medium at 1, on the right and the top of a unit square."""

        def interface(self, side):
            points = np.column_stack([np.ones(4), np.linspace(0, 1, 4)])
            return seamline.InterfaceMesh(points[:, :: 1 if side == "x" else -1], densities=True)

        def solve(self, dirichlet, neumann):
            return seamline.Response(reactions={s: v - 1 for s, v in dirichlet.items()})

        def commit(self):
            pass

    held = {"xmin": {"temperature": 0.0}}
    square = conductor(box([0, 0], [1, 1], [3, 3]), {"conductivity": 1e7}, boundary=held)
    pairs = [dict(zip(ROLES, [f"C.{axis}", f"S.{axis}max"], strict=True)) for axis in "xy"]
    result = seamline.run({"subdomain": {"C": Corner(), "S": square}, "interface": pairs})
    assert result.fields["S"].reactions["xmin"] == pytest.approx([-2.0], rel=1e-5)
