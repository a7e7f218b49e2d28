"""The audit's findings about a model's shape, its mesh files and its time schemes."""

import numpy as np
import pytest
from fem_tables import CLAMPED, box, build, conductor, solid, write_gmsh

import seamline
from seamline.running.checking import check_case
from seamline.solvers.elements import element

PULLED = {"traction": {"x": 1.0}}
DECK = """*NODE
1,0,0,0\n2,0,0,1\n3,0,1,0\n4,0,1,1\n5,1,0,0\n6,1,0,1\n7,1,1,0\n8,1,1,1
9,2,0,0\n10,2,0,1\n11,2,1,0\n12,2,1,1\n13,3,0,1\n14,3,1,1
*ELEMENT, TYPE=C3D8, ELSET=Solid
1, 1,5,7,3,2,6,8,4
2, 5,9,11,7,6,10,12,8
"""


def block(low, high, cells=3, **boundary):
    return solid(box(low, high, [cells] * len(low)), "linear-elastic", boundary=boundary)


def joined(subdomains, *pairs, **tables):
    return {"subdomain": subdomains, "interface": [{"sides": p.split()} for p in pairs], **tables}


def found(case):
    """The warnings of check, which those of a run must equal."""
    warnings = check_case(seamline.load_case(case)).warnings
    assert list(seamline.run(case).warnings) == warnings
    return warnings


def checkerboard(*more):
    parts = {
        "A": block((0, 0), (1, 1), ymin=CLAMPED),
        "B": block((1, 0), (2, 1), ymin=CLAMPED),
        "C": block((0, 1), (1, 2), xmin=PULLED),
        "D": block((1, 1), (2, 2)),
    }
    return joined(parts, "A.xmax B.xmin", "A.ymax C.ymin", "B.ymax D.ymin", *more)


def test_a_forgotten_interface_is_named_and_voids_the_verification():
    (warning,) = found(checkerboard())
    assert warning.code == "not-joined"
    assert "C and D touch over a length of 1 " in warning.message
    assert seamline.run(checkerboard(), verify=True).summary()["verdict"] == "cracked"


def test_parts_that_meet_at_a_cross_point_are_sound():
    result = seamline.run(checkerboard("C.xmax D.xmin"), verify=True)
    assert (list(result.warnings), result.verdict) == ([], "agrees")
    largest = max(np.linalg.norm(field.values, axis=1).max() for field in result.fields.values())
    assert result.relative_error == pytest.approx(result.error / largest, rel=1e-6)


class Outside:
    """Shows its mesh only in its field, with every other cell turned over."""

    def __init__(self, table):
        inner = self.inner = build(table)
        self.interface, self.solve, self.commit = inner.interface, inner.solve, inner.commit

    def field(self):
        whole = self.inner.field()
        for cell_type, cells in whole.cells.items():
            cells[::2] = cells[::2][:, element(cell_type).mirror]
        return whole


@pytest.mark.parametrize(("more", "codes"), [((), ["not-joined"]), (("C.xmax D.xmin",), [])])
def test_an_outside_solvers_field_shows_where_it_touches(more, codes):
    case = checkerboard(*more)
    case["subdomain"] = {name: Outside(table) for name, table in case["subdomain"].items()}
    assert [warning.code for warning in seamline.run(case).warnings] == codes


@pytest.mark.parametrize("shape", ["tetrahedron", "hexahedron"])
@pytest.mark.parametrize(("side", "codes"), [("xmax", ["overlap"]), ("xmin", [])])
def test_an_outside_solvers_field_shows_where_it_overlaps(shape, side, codes):
    start = 0.5 if codes else 1.0
    inner = conductor(box((start, 0, 0), (start + 0.5, 1, 1), (1, 2, 2), element=shape, order=2))
    parts = {"A": conductor(box((0, 0, 0), (1, 1, 1), (2, 2, 2))), "B": Outside(inner)}
    parts["A"]["boundary"] = {"xmin": {"temperature": 1.0}}
    warnings = seamline.run(joined(parts, f"A.xmax B.{side}")).warnings
    assert [warning.code for warning in warnings] == codes


def test_unfit_cells_on_an_unused_side_do_not_stop_a_run():
    case = checkerboard("C.xmax D.xmin")
    outside = case["subdomain"]["D"] = Outside(case["subdomain"]["D"])
    unfit = seamline.InterfaceMesh([[2.0, 1.0], [2.0, 2.0]], 2, [[1, 2]], "line")
    outside.open_sides = lambda: ["spare"]
    outside.interface = lambda side: unfit if side == "spare" else outside.inner.interface(side)
    assert seamline.run(case).converged


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("start", [0.0, 0.6])
def test_a_part_on_the_wrong_side_of_its_seam_overlaps(dimension, start):
    rest = [0] * (dimension - 1)
    parts = {
        "A": block((0, *rest), [1] * dimension, 2, xmin=CLAMPED),
        "B": block((start, *rest), [1] * dimension, 3, xmin=PULLED),
    }
    warning = found(joined(parts, "A.xmax B.xmax"))[0]
    assert warning.code == "overlap"
    assert not start or dimension > 1 or "by 0.4" in warning.message


def test_a_slight_overlap_far_from_any_seam_has_its_depth():
    case = checkerboard()
    case["subdomain"]["D"] = block((0.99, 1.2), (2, 1.8), ymax=CLAMPED, xmin=PULLED)
    case["subdomain"]["E"] = block((2, 1.2), (3, 1.8))
    case["interface"][2] = {"sides": ["D.xmax", "E.xmin"]}
    (warning,) = found(case)
    assert "overlap by 0.01," in warning.message


@pytest.mark.parametrize(
    ("cell_type", "counts"),
    [("quad", (3, 8)), ("triangle", (11, 4)), ("quad9", (2, 5)), ("hexahedron", (3, 5))],
)
def test_curved_seams_that_cut_into_each_other_are_sound(tmp_path, cell_type, counts):
    def shell(name, radius, count, **boundary):
        def warp(points):
            r, angle = radius + (1.5 - radius) * (1 - points[:, 0]), 2.5 * points[:, 1]
            return np.column_stack([r * np.cos(angle), r * np.sin(angle), points[:, 2:]])

        cells = (2, count, 2) if cell_type == "hexahedron" else (2, count)
        mesh = write_gmsh(tmp_path / f"{name}.msh", cell_type, cells, warp)
        return conductor(mesh, source=1.0, boundary=boundary)

    parts = {
        "In": shell("in", 1.0, counts[0]),
        "Out": shell("out", 2.0, counts[1], ymin={"temperature": 0.0}),
    }
    assert found(joined(parts, "In.left Out.left")) == []


def deck_case(tmp_path, text, **keys):
    (tmp_path / "m.inp").write_text(text)
    ends = {"xmin": CLAMPED, "xmax": PULLED}
    table = solid({"file": str(tmp_path / "m.inp")}, "linear-elastic", boundary=ends, **keys)
    return {"subdomain": {"B": table}}


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("*ELEMENT, TYPE=S4\n3, 10,13,14,12", "1 quad cell(s)"),
        ("*ELEMENT, TYPE=T3D2\n3, 1,12", "1 line cell(s)"),
        ("*ELEMENT, TYPE=S4, ELSET=Skin\n3, 2,6,8,4\n*SHELL SECTION, ELSET=Skin\n0.1", "SHELL"),
        ("*EQUATION\n2\n9,1,1.0,10,1,-1.0", "1 *EQUATION"),
        ("*ELEMENT, TYPE=CPS4, ELSET=Top\n3, 2,6,8,4", None),
    ],
)
def test_what_a_mesh_leaves_out_is_named_once(tmp_path, more, words):
    warnings = found(deck_case(tmp_path, DECK + more, split=2))
    assert [(w.code, words in w.message) for w in warnings] == (
        [("left-out", True)] if words else []
    )


def test_parts_of_one_mesh_that_share_no_nodes_are_not_joined(tmp_path):
    nodes = "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,1,0\n6,2,0\n7,2,1\n8,1,1\n"
    case = deck_case(tmp_path, nodes + "*ELEMENT, TYPE=CPS4\n1,1,2,3,4\n2,5,6,7,8")
    case["subdomain"]["B"]["boundary"] = {"ymin": {"displacement": 0.0}}
    case["subdomain"]["C"] = block((2, 0), (3, 1), 1, xmax=PULLED)
    (warning,) = found(joined(case["subdomain"], "B.xmax C.xmin"))
    assert "parts of B touch over a length of 1 " in warning.message


@pytest.mark.parametrize(("theta", "codes"), [(0.5, ["unequal-theta"]), (1.0, [])])
def test_neighbours_must_step_alike(theta, codes):
    material, heated = {"capacity": 1.0}, {"xmin": {"flux": 1.0}}
    parts = {
        "A": conductor(box([0], [1], [3]), material, theta=theta, boundary=heated),
        "B": conductor(box([1], [2], [3]), material),
    }
    case = joined(parts, "A.xmax B.xmin", steps={"kind": "time", "count": 2, "end": 1.0})
    assert [warning.code for warning in found(case)] == codes
