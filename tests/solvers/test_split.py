import numpy as np
import pytest
from fem_tables import CLAMPED, box, conductor, placed, solid, solved, unit_box, write_gmsh
from scipy.spatial import KDTree

from seamline.coupling.subdomain import Step
from seamline.errors import InputError
from seamline.solvers.split import plan_split
from seamline.solvers.table import FiniteElementTable
from seamline.solvers.undivided import require_undivided, solve_undivided

LOADS = {"boundary": {"xmin": CLAMPED, "ymax": {"pressure": "2*x"}}, "body_force": {"x": 30.0}}
SEAM = [(("A", "xmax"), ("B", "xmin"))]


def horseshoe(points):
    angle, radius = 5 * points[:, 0] + 0.6, 2 - points[:, 1] / 2
    return np.column_stack([2 * radius * np.cos(angle), radius * np.sin(angle)])


def assert_pieces_add_up(table, count):
    split = plan_split(*placed(table | {"split": count}))
    assert list(split.pieces) == [f"A{number + 1}" for number in range(count)]
    dumped = {n: p.model_dump(mode="json", exclude_none=True) for n, p in split.pieces.items()}
    assert {n: FiniteElementTable.model_validate(t) for n, t in dumped.items()} == split.pieces
    pieces = {name: placed(piece, name=name) for name, piece in dumped.items()}
    seams = [tuple(tuple(end.split(".")) for end in seam) for seam in split.seams]
    joined, whole = solve_undivided(pieces, seams, [Step()]), solved(table)
    for name, (settings, placement) in pieces.items():
        distances, nodes = KDTree(whole.points).query(settings.build(placement).field().points)
        assert not distances.any()
        np.testing.assert_allclose(joined[name], whole.values[nodes], atol=1e-11)
    return pieces


@pytest.mark.parametrize("mesh", [unit_box(7, 3, order=2), box([0, 0, 0], [1, 2, 1], [2, 4, 2])])
@pytest.mark.parametrize("count", [1, 3])
def test_the_pieces_of_a_box_add_up_to_it(mesh, count):
    assert_pieces_add_up(solid(mesh, **LOADS), count)


def test_the_pieces_of_a_bent_mesh_are_connected(tmp_path):
    mesh = write_gmsh(tmp_path / "a.msh", "triangle", [40, 3], horseshoe)
    pieces = assert_pieces_add_up(
        conductor(mesh, source=1, boundary={"left": {"temperature": 0}}), 4
    )
    for name, (settings, _) in pieces.items():
        loose = settings.model_dump(exclude_none=True) | {"boundary": {}}
        settings, placement = placed(loose)
        side = "cut-2" if name == "A1" else f"cut-{int(name[1]) - 1}"
        assert len(settings.build(placement).interface(side).free_modes) == 1


def test_a_box_is_cut_in_equal_flat_slabs_across_its_longest_axis():
    table = conductor(box([0, 0], [1, 3], [2, 6]), split=3)
    split = plan_split(*placed(table, sides=["ymin", "YMAX"]))
    assert split.seams == [("A1.cut-2", "A2.cut-1"), ("A2.cut-3", "A3.cut-2")]
    assert split.sides == {"ymin": "A1", "YMAX": "A3"}
    side = split.pieces["A2"].build(placed(table)[1]).interface("cut-3")
    assert side.points.tolist() == [[0.0, 2.0], [0.5, 2.0], [1.0, 2.0]]


@pytest.mark.parametrize(
    ("keys", "sides", "message"),
    [
        ({"split": 2}, ["ymin"], "'ymin' is an interface and would be cut"),
        ({"split": 5}, [], "only 4 layer"),
        ({"split": 2, "split_axis": "z"}, [], "no axis z"),
    ],
)
def test_an_impossible_split_is_refused(keys, sides, message):
    with pytest.raises(InputError, match=rf"^subdomain\.A\.split: .*{message}"):
        plan_split(*placed(conductor(unit_box(4, 4), **keys), sides=sides))


def test_each_part_of_the_undivided_problem_keeps_its_material():
    left = conductor(unit_box(3), boundary={"xmin": {"temperature": 0}})
    right = conductor(box([1], [2], [2]), {"conductivity": 3}, boundary={"xmax": {"flux": 6}})
    values = solve_undivided({"A": placed(left), "B": placed(right)}, SEAM, [Step()])
    np.testing.assert_allclose(values["A"][:, 0], [0, 2, 4, 6])
    np.testing.assert_allclose(values["B"][:, 0], [6, 7, 8])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (conductor(box([1, 0], [2, 1], [2, 3])), "3 and 4 nodes"),
        (conductor(box([1.25, 0], [2, 1], [2, 2])), "0.25 apart"),
        (solid(box([1, 0], [2, 1], [2, 2])), "heat and solids"),
    ],
)
def test_there_is_no_undivided_problem_unless_nodes_match(other, message):
    with pytest.raises(InputError, match=message):
        require_undivided({"A": placed(conductor(unit_box(2, 2))), "B": placed(other)}, SEAM)


@pytest.mark.parametrize("axis", range(3))
def test_faces_of_neighbouring_boxes_have_the_same_triangles(axis):
    triangles = []
    for low, end in ((np.zeros(3), "max"), (np.eye(3)[axis], "min")):
        settings, placement = placed(conductor(box(low, low + 1, [2, 3, 4])))
        side = settings.build(placement).interface("xyz"[axis] + end)
        triangles.append({frozenset(map(tuple, cell)) for cell in side.points[side.cells]})
    assert triangles[0] == triangles[1]
