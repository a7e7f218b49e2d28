from itertools import product

import numpy as np
import pytest
from interface_meshes import moved, unit_mesh, with_cells

from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.topology.contacts import find_contacts
from seamline.coupling.topology.interface import Side
from seamline.solvers.mesh.boxes import box_mesh
from seamline.solvers.mesh.mesh import find_boundary


def skin(low, high, cells, kind=None, side="*"):
    kind = kind or ["line", "quad", "hexahedron"][len(cells) - 1]
    mesh = box_mesh(tuple(low), tuple(high), tuple(cells), kind)
    boundary = find_boundary(mesh, side, "")
    facets = np.searchsorted(boundary.nodes, boundary.facets)
    return InterfaceMesh(mesh.points[boundary.nodes], 1, facets, mesh.facet_type)


def areas(joined=(), **meshes):
    contacts = find_contacts({Side(name, "*"): mesh for name, mesh in meshes.items()}, joined)
    return {"".join(side.subdomain for side in found.sides): found.area for found in contacts}


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_blocks_in_a_grid_touch_by_their_faces_and_not_by_edges_or_corners(dimension):
    corners = list(product(range(3), repeat=dimension))
    meshes = {
        f"P{number}": skin(corner, np.add(corner, 1), [1 + number % 3] * dimension)
        for number, corner in enumerate(corners)
    }
    expected = [float(dimension > 1)] * (dimension * 2 * 3 ** (dimension - 1))
    assert list(areas(**meshes).values()) == pytest.approx(expected)


def test_the_common_area_of_offset_blocks_with_different_cells():
    base = skin([0, 0, 0], [2, 2, 1], [3, 2, 1], "tetra10")
    assert areas(A=base, B=skin([1.3, 0.4, 1], [2.7, 1.5, 2], [2, 3, 1])) == pytest.approx(
        {"AB": 0.7 * 1.1}
    )


@pytest.mark.parametrize("start", [1.001, 0.9])
def test_blocks_that_are_apart_or_overlap_are_not_in_contact(start):
    assert not areas(A=skin([0, 0], [1, 1], [3, 3]), B=skin([start, 0], [2, 1], [3, 4]))


def test_what_is_joined_is_left_out():
    boxes = {"A": ([0, 0], [1, 1], [2, 2]), "B": ([1, 0], [2, 1], [2, 3])}
    joint = {"A": skin(*boxes["A"], side="xmax"), "B": skin(*boxes["B"], side="xmin")}
    meshes = {name: skin(*box) for name, box in boxes.items()}
    found = areas([joint], C=skin([0, 1], [2, 2], [3, 1]), **meshes)
    assert found == pytest.approx({"CA": 1, "CB": 1})


def circle(count, turn=1, centre=(0, 0)):
    angles = turn * 2 * np.pi * np.arange(count) / count
    cells = np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])
    return with_cells(np.column_stack([np.cos(angles), np.sin(angles)]) + centre, cells, "line")


def test_a_shaft_touches_its_hole_but_not_what_it_rolls_on():
    assert areas(A=circle(40), B=circle(17, -1)) == pytest.approx({"AB": 2 * np.pi}, rel=0.01)
    road = skin([-2, -2], [2, -1], [13, 1])
    assert not areas(A=circle(40), B=road, C=circle(40, centre=(2, 0)))


@pytest.mark.parametrize("kind", ["line", "triangle", "quad"])
@pytest.mark.parametrize("counts", [(6, 7), (5, 23)])
def test_a_wavy_contact_has_no_holes(kind, counts):
    def wave(x):
        return np.column_stack([x[:, :-1], 0.1 * np.sin(7 * x[:, 0]) * np.cos(3 * x[:, 1])])

    meshes = [moved(unit_mesh(kind, count, 0.2), wave) for count in counts]
    (contact,) = find_contacts({Side("A", "top"): meshes[0], Side("B", "foot"): meshes[1]})
    assert list(map(len, contact.cells)) == [len(mesh.cells) for mesh in meshes]
