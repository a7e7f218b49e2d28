"""Parts that meet at T-junctions, on parts of faces or wherever they are found to."""

from dataclasses import replace

import numpy as np
import pytest
from sample_cases import ENGINES, PRECICE, blocks, rods

import seamline
from seamline.schema import Placement
from seamline.solvers.table import FiniteElementTable

TIGHT = {"rel_tol": 1e-12}
SLOPE = np.array([[2.0, 1.0, -0.5], [0.5, -1.5, 1.0], [1.0, 0.3, 0.8]]) * 1e-3


def block(low, high, cells, young=1000.0, order=1, simplices=False, **boundary):
    shape = None if simplices else ["quadrilateral", "hexahedron"][len(low) - 2]
    return {
        "physics": "linear-elastic",
        "material": {"young": young, "poisson": 0.25},
        "mesh": {"box": [low, high], "cells": cells, "order": order, "element": shape},
        "boundary": boundary,
    }


class BlackBox:
    """A built-in subdomain that offers nothing but solves of whole sides, and its field."""

    def __init__(self, table, tmp_path, hints=True):
        solver = FiniteElementTable.model_validate(table).build(
            Placement("B", (), tmp_path, tmp_path)
        )
        self.solve, self.commit, self.field = solver.solve, solver.commit, solver.field
        self.reaction_totals = solver.reaction_totals
        self._solver, self._hints = solver, hints

    def interface(self, side):
        mesh = self._solver.interface(side)
        return mesh if self._hints else replace(mesh, stiffness=None)


def run(subdomains, interfaces=(), verify=False, **coupling):
    case = {"subdomain": subdomains, "interface": list(interfaces), "coupling": TIGHT | coupling}
    result = seamline.run(case, verify=verify)
    assert result.status == "converged", result.message
    return result


def joined(role, *pairs):
    """The first side of each pair has this role; with auto, nothing is written."""
    keys = ("dirichlet", "neumann")[:: 1 if role == "dirichlet" else -1]
    tables = [dict(zip(keys, pair.split(), strict=True)) for pair in pairs]
    return {"connect": "auto"} if role == "auto" else {"interfaces": tables}


def strained(low, high, cells, seams, free=(), **mesh):
    """A block whose faces follow a linear field; on free ones its stress acts."""
    count, slope = len(low), SLOPE[: len(low), : len(low)]
    stress = 400.0 * (slope + slope.T + np.trace(slope) * np.eye(count))
    moved = [" + ".join(f"{a} * {x}" for a, x in zip(row, "xyz", strict=False)) for row in slope]
    boundary = {}
    for axis, traction in zip("xyz", stress, strict=False):
        for side, sign in ((f"{axis}min", -1), (f"{axis}max", 1)):
            if side in free:
                boundary[side] = {"traction": list(sign * traction)}
            elif side not in seams:
                boundary[side] = {"displacement": moved}
    return block(low, high, cells, **mesh, **boundary)


def assert_linear(result):
    for field in result.fields.values():
        count = field.points.shape[1]
        assert abs(field.values - field.points @ SLOPE[:count, :count].T).max() < 1e-12


MESHES = [(2, 1, False), (2, 2, True), (3, 1, False)]


@pytest.mark.parametrize(("count", "order", "simplices"), [*MESHES, (3, 2, True)])
@pytest.mark.parametrize("role", ["dirichlet", "neumann", "auto"])
def test_the_patch_test_at_a_t_junction(count, order, simplices, role):
    def part(low, high, cells, *seams):
        keys = {"order": order, "simplices": simplices}
        return strained([*low, 0][:count], [*high, 1][:count], cells[:count], seams, **keys)

    parts = {
        "Base": part([0, 0], [2, 1], [5, 1, 2], "ymax"),
        "A": part([0, 1], [0.93, 2], [3, 2, 3], "ymin", "xmax"),
        "B": part([0.93, 1], [2, 2], [2, 3, 2], "ymin", "xmin"),
    }
    pairs = "Base.ymax A.ymin", "Base.ymax B.ymin", "A.xmax B.xmin"
    assert_linear(run(parts, **joined(role, *pairs)))


@pytest.mark.parametrize(("count", "order", "simplices"), MESHES)
@pytest.mark.parametrize(("role", "end"), [("dirichlet", 1.37), ("neumann", 1.37), ("auto", 2.4)])
def test_the_patch_test_on_part_of_a_face(count, order, simplices, role, end):
    keys = {"order": order, "simplices": simplices}
    base = [0, 0, 0][:count], [2, 1, 1][:count], [5, 1, 3][:count]
    top = [0.39, 1, 0.2][:count], [end, 2, 0.7][:count], [3, 1, 2][:count]
    parts = {
        "Base": strained(*base, (), ["ymax"], **keys),
        "A": strained(*top, (), ["xmin", "xmax", "ymin", "zmin", "zmax"], **keys),
    }
    assert_linear(run(parts, **joined(role, "Base.ymax A.ymin")))


@pytest.mark.parametrize("transmission", ["dirichlet-neumann", "robin-robin"])
def test_a_side_whose_points_are_all_held_still_holds_its_neighbour(transmission):
    parts = {
        "A": strained([0, 0], [1, 1], [2, 1], ["xmax"]),
        "B": strained([1, 0], [2, 1], [2, 4], ["xmin"]),
    }
    assert_linear(run(parts, transmission=transmission, **joined("dirichlet", "A.xmax B.xmin")))


@pytest.mark.parametrize("sweep", ["serial", "parallel"])
def test_two_fine_blocks_that_meet_within_one_cell_of_a_base(sweep):
    parts = {
        "Base": strained([0, 0], [2, 1], [3, 2], ["ymax"]),
        "A": strained([0, 1], [1, 2], [5, 3], ["ymin", "xmax"], ["xmin", "ymax"]),
        "B": strained([1, 1], [2, 2], [5, 3], ["ymin", "xmin"], ["xmax", "ymax"]),
    }
    pairs = "A.ymin Base.ymax", "B.ymin Base.ymax", "A.xmax B.xmin"
    assert_linear(run(parts, sweep=sweep, **joined("dirichlet", *pairs)))


def test_an_interface_without_a_free_point_is_reported():
    held = {"displacement": 0}
    parts = {
        "A": block([0, 0], [1, 1], [1, 1], xmin=held, xmax=held),
        "B": block([1, 0], [2, 1], [1, 1], xmin=held, xmax=held),
        "C": block([0, 1], [1.6, 2], [1, 1], ymax={"traction": [0, 1]}, xmin=held),
    }
    result = run(parts, **joined("dirichlet", "A.ymax C.ymin", "B.ymax C.ymin"))
    assert any("B.ymax | C.ymin-to-B carries no force" in w.message for w in result.warnings)


def punch():
    pressed = {"displacement": {"x": 0, "y": -0.01}}
    return {
        "Base": block([0, 0], [4, 1], [16, 4], ymin={"displacement": 0}),
        "A": block([1, 1], [2, 2], [4, 4], 7e4, ymax=pressed),
    }


def force_in_three_parts():
    base = {
        f"B{number}": block([start, 0], [end, 1], [4 * (end - start), 4], ymin={"displacement": 0})
        for number, (start, end) in enumerate([(0, 1), (1, 2), (2, 4)])
    }
    pairs = "B0.xmax B1.xmin", "B2.xmin B1.xmax", "B1.ymax A.ymin"
    return (
        run(base | {"A": punch()["A"]}, **joined("dirichlet", *pairs)).fields["A"].reactions["ymax"]
    )


@pytest.mark.parametrize("keys", [{}, {"max_gap": 3}, {"transmission": "robin-robin"}])
def test_a_block_on_part_of_a_face_is_as_if_the_face_were_cut(keys):
    result = run(punch(), [{"sides": ["Base.ymax", "A.ymin"], **keys}], verify=True)
    assert result.error < 1e-11
    assert result.fields["A"].reactions["ymax"] == pytest.approx(force_in_three_parts())


def test_an_outside_solver_takes_loads_on_part_of_its_side_but_no_values(tmp_path):
    parts = {name: BlackBox(table, tmp_path) for name, table in punch().items()}
    result = run(parts, [{"sides": ["Base.ymax", "A.ymin"]}], rel_tol=1e-10)
    assert result.fields["A"].reactions["ymax"] == pytest.approx(force_in_three_parts())
    with pytest.raises(seamline.InputError, match=r"Base\.ymax can only be the neumann side"):
        run(parts, **joined("dirichlet", "Base.ymax A.ymin"))


@pytest.mark.parametrize("role", ["dirichlet", "neumann"])
def test_an_outside_solver_with_two_neighbours_on_one_side(role, tmp_path):
    parts = {
        "Base": BlackBox(strained([0, 0], [2, 1], [5, 2], ["ymax"]), tmp_path),
        "A": strained([0, 1], [0.93, 2], [3, 2], ["ymin", "xmax"]),
        "B": strained([0.93, 1], [2, 2], [2, 3], ["ymin", "xmin"]),
    }
    pairs = "Base.ymax A.ymin", "Base.ymax B.ymin", "A.xmax B.xmin"
    assert_linear(run(parts, **joined(role, *pairs)))


@pytest.mark.parametrize("engine", ENGINES)
def test_found_interfaces_give_the_undivided_solution_on_every_engine(engine):
    parts = punch() | {"B": block([2, 1], [3, 1.5], [4, 2], xmax={"traction": [1.0, 2.0]})}
    result = run(parts, verify=True, connect="auto", engine=engine)
    assert len(result.interface_values) == 3
    assert result.error < 1e-10


def test_interfaces_are_found_in_one_dimension_and_beside_written_ones():
    case = rods(4)
    result = run(case["subdomain"], case["interface"][1:2], verify=True, connect="auto")
    assert sorted(v.item() for v in result.interface_values.values()) == pytest.approx(
        [0.25, 0.5, 0.75]
    )


def test_a_part_that_touches_nothing_is_refused():
    parts = punch() | {"B": block([2, 2], [3, 3], [2, 2], xmax={"displacement": 0})}
    with pytest.raises(seamline.InputError, match="B touches no other"):
        run(parts, connect="auto")


def test_a_side_in_another_unit_is_not_taken_for_partial_contact():
    parts = {
        "A": block([0, -1], [1, 0], [2, 2], ymin={"displacement": 0}),
        "B": block([0, 0], [1000, 1000], [2, 2]),
    }
    with pytest.raises(seamline.InputError, match="1000 times"):
        run(parts, [{"sides": ["A.ymax", "B.ymin"]}])


@pytest.mark.parametrize("engine", ["embedded", PRECICE])
def test_a_single_subdomain(engine):
    result = run(rods(1)["subdomain"], engine=engine)
    field = result.fields["P1"]
    assert result.solves == 1
    assert field.values == pytest.approx(field.points)


def half_a_beam(rows=4):
    """Neither part can stand alone: one is held only across the beam, the other only along it."""
    load = {"ymax": {"pressure": 1.0}}
    return {
        "L": block([0, 0], [5, 1], [10, 4], xmin={"displacement": {"y": 0}}, **load),
        "R": block([5, 0], [10, 1], [10, rows], xmax={"displacement": {"x": 0}}, **load),
    }


@pytest.mark.parametrize("spec", ["auto", "auto:tangents=false"])
def test_parts_that_float_in_a_body_that_does_not(spec):
    seam = {"sides": ["L.xmax", "R.xmin"]}
    result = run(half_a_beam(), [seam], verify=True, rel_tol=1e-9, accelerator=spec)
    assert result.error < 1e-6
    assert result.fields["L"].reactions["xmin"] == pytest.approx([0, 10], abs=1e-6)


@pytest.mark.parametrize(("hints", "rows"), [(True, 4), (False, 4), (False, 3)])
@pytest.mark.parametrize("spec", ["auto", "auto:coarse=true"])
def test_floating_outside_solvers_need_no_springs(hints, rows, spec, tmp_path):
    seam, keys = {"sides": ["L.xmax", "R.xmin"]}, {"rel_tol": 1e-9, "accelerator": spec}
    parts = {name: BlackBox(table, tmp_path, hints) for name, table in half_a_beam(rows).items()}
    result = run(parts, [seam], **keys)
    expected = run(half_a_beam(rows), [seam], **keys)
    assert result.fields["R"].values == pytest.approx(expected.fields["R"].values, abs=1e-4)


def test_a_body_that_can_turn_as_a_whole_is_refused():
    parts = half_a_beam()
    parts["R"]["boundary"] = {"ymin": {"displacement": {"x": 0}}}
    with pytest.raises(seamline.InputError, match="float together"):
        run(parts, connect="auto")


@pytest.mark.parametrize("seed", range(12))
def test_reactions_balance_the_loads(seed):
    """Four blocks around a cross point, with supports that end on their seams."""
    rng = np.random.default_rng(seed)
    parts, is_matching = {}, seed % 2 == 0
    for name, (x, y) in zip("ABCD", [(0, 0), (1, 0), (0, 1), (1, 1)], strict=True):
        outer = [["xmin", "xmax"][x], ["ymin", "ymax"][y]]
        held = [{"x": 0}, {"y": 0}, {"x": 0, "y": 0}]
        boundary = {s: {"displacement": held[rng.integers(3)]} for s in outer if rng.random() < 0.5}
        boundary |= {"ymin": {"displacement": 0}} if name == "A" else {}
        cells = [2, 2] if is_matching else rng.integers(1, 5, 2).tolist()
        young = 10 ** rng.uniform(2, 4)
        parts[name] = block([x, y], [x + 1, y + 1], cells, young, **boundary)
        parts[name]["body_force"] = [1.0, -2.0]
    result = run(
        parts,
        verify=is_matching,
        connect="auto",
        rel_tol=1e-10,
        sweep=["serial", "parallel", "two-colour"][rng.integers(3)],
        transmission=["dirichlet-neumann", "dirichlet-neumann", "robin-robin"][rng.integers(3)],
    )
    reactions = [force for field in result.fields.values() for force in field.reactions.values()]
    assert np.sum(reactions, axis=0) == pytest.approx([-4, 8], rel=1e-6)
    assert not is_matching or result.error < 1e-8


@pytest.mark.parametrize("role", ["dirichlet", "neumann"])
@pytest.mark.parametrize("transmission", ["dirichlet-neumann", "robin-robin"])
@pytest.mark.parametrize("rows", [6, 5])
def test_a_support_on_one_side_of_a_seam_bears_the_neighbours_force(role, transmission, rows):
    parts = blocks(2, clamped=True, pull=0.1)["subdomain"]
    parts["P1"]["boundary"] = {"ymin": {"displacement": 0}}
    parts["P2"]["mesh"]["cells"] = [3, rows]
    fields = run(parts, transmission=transmission, **joined(role, "P1.xmax P2.xmin")).fields
    pull = np.sum(list(fields["P2"].reactions.values()), axis=0)
    assert fields["P1"].reactions["ymin"] == pytest.approx(-pull, abs=1e-8 * abs(pull).max())
