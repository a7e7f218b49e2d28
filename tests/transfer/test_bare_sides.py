"""Sides without cells carry a uniform load as their faces would."""

from dataclasses import replace

import numpy as np
import pytest
from interface_meshes import bare, moved, nodal_forces, shuffled, unit_mesh

import seamline
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.transfer import build_transfer
from seamline.errors import InputError


def face_areas(mesh):
    return np.array([nodal_forces(replace(mesh, cells=cell[None])).sum() for cell in mesh.cells])


def nodes(mesh):
    mesh = shuffled(mesh)
    return bare(mesh), nodal_forces(mesh)


def centres(mesh):
    order = np.random.default_rng(0).permutation(len(mesh.cells))
    return InterfaceMesh(mesh.points[mesh.cells[order]].mean(axis=1)), face_areas(mesh)[order]


def corners(mesh):
    count = mesh.cells.shape[1]
    return InterfaceMesh(mesh.points[mesh.cells.ravel()]), np.repeat(
        face_areas(mesh) / count, count
    )


def cells(mesh):
    return mesh, nodal_forces(mesh)


def assert_even(*sides):
    for (dirichlet, given), (neumann, wanted) in (sides, sides[::-1]):
        transfer = build_transfer(dirichlet, neumann)
        np.testing.assert_allclose(transfer.matrix.T @ given, wanted, atol=1e-11)
        np.testing.assert_allclose(transfer.matrix @ neumann.points, dirichlet.points, atol=1e-10)
        assert transfer.unevenness == 0


def graded(x):
    turn = np.linalg.qr(np.vander([1.0, 2, 4][: x.shape[1]]))[0]
    return (x + x**2) * [1, 0.4, 1][: x.shape[1]] @ turn + 3


@pytest.mark.parametrize("kind", ["line", "quad"])
@pytest.mark.parametrize("form", [nodes, centres, corners])
@pytest.mark.parametrize("other", [cells, nodes])
@pytest.mark.parametrize("counts", [(7, 3), (2, 5)])
def test_a_uniform_load_on_graded_faces(kind, form, other, counts):
    first, second = (moved(unit_mesh(kind, count), graded) for count in counts)
    assert_even(form(first), other(second))


@pytest.mark.parametrize("kind", ["line", "quad"])
def test_face_centres_on_both_sides(kind):
    assert_even(centres(unit_mesh(kind, 3)), centres(unit_mesh(kind, 5)))


@pytest.mark.parametrize("kind", ["line", "quad"])
def test_a_single_face(kind):
    faces, point = unit_mesh(kind, 3), centres(unit_mesh(kind, 1))[0]
    assert build_transfer(point, faces).matrix.toarray()[0] == pytest.approx(nodal_forces(faces))
    assert build_transfer(faces, point).matrix.toarray() == pytest.approx(1)


def test_a_single_row_of_faces_in_space():
    along = (np.arange(5) + 0.5) / 5
    row = InterfaceMesh(np.column_stack([along, np.full(5, 0.5), np.zeros(5)]))
    faces = unit_mesh("triangle", 3)
    forces = nodal_forces(faces)
    assert build_transfer(faces, row).matrix.T @ forces == pytest.approx(0.2)
    assert build_transfer(row, faces).matrix.T @ np.full(5, 0.2) == pytest.approx(forces)


@pytest.mark.parametrize("form", [centres, corners])
def test_the_faces_of_the_other_sides_unstructured_mesh(form):
    mesh = unit_mesh("triangle", 4, jitter=0.3)
    assert_even(form(mesh), cells(mesh))


@pytest.mark.parametrize("form", [nodes, centres])
@pytest.mark.parametrize("angle", [2, 2 * np.pi])
def test_a_uniform_load_on_an_arc(form, angle):
    def bent(count):
        mesh = unit_mesh("line", count)
        if angle > 6:
            mesh = replace(mesh, points=mesh.points[:-1], cells=mesh.cells % count)
        return moved(
            mesh, lambda x: np.column_stack([np.cos(angle * x[:, 0]), np.sin(angle * x[:, 0])])
        )

    (dirichlet, given), (neumann, wanted) = cells(bent(30)), form(bent(44))
    loads = build_transfer(dirichlet, neumann).matrix.T @ given
    assert loads == pytest.approx(wanted, rel=0.05)


@pytest.mark.parametrize("form", [nodes, centres])
def test_scattered_points_are_coupled_and_say_that_the_load_may_be_uneven(form):
    points = form(unit_mesh("triangle", 5, jitter=0.3))[0]
    transfer = build_transfer(unit_mesh("quad", 4), points)
    np.testing.assert_allclose(transfer.matrix.sum(axis=1), 1)
    assert transfer.unevenness > 0.05


def test_copies_whose_shares_cannot_be_known_are_named():
    side = shuffled(corners(moved(unit_mesh("line", 5), lambda x: x**2))[0])
    with pytest.raises(InputError, match=r"4 of its points more than once, such as \(0\.04, 0\)"):
        build_transfer(unit_mesh("line", 3), side)


class Wall:
    """Heat passes with a coefficient of 3 to a medium at 1, equally through each point."""

    def __init__(self, heights):
        self.points = np.column_stack([np.ones(len(heights)), heights])

    def interface(self, side):
        return InterfaceMesh(self.points)

    def solve(self, dirichlet, neumann):
        conductance = 3 / len(self.points)
        return seamline.Response(
            reactions={side: conductance * (values - 1) for side, values in dirichlet.items()},
            traces={side: 1 + flows / conductance for side, flows in neumann.items()},
        )

    def commit(self):
        pass


@pytest.mark.parametrize(
    "heights",
    [(np.arange(16) + 0.5) / 16, np.repeat(np.linspace(0, 1, 5), 2)[1:-1]],
    ids=["centres", "repeated"],
)
@pytest.mark.parametrize("roles", [("dirichlet", "neumann"), ("neumann", "dirichlet")])
def test_a_plate_against_a_wall(heights, roles):
    plate = {
        "physics": "diffusion",
        "material": {"conductivity": 1.0},
        "mesh": {"box": [[0, 0], [1, 1]], "cells": [4, 4]},
        "boundary": {"xmin": {"temperature": 0.0}},
    }
    seam = dict(zip(roles, ["Plate.xmax", "Wall.face"], strict=True))
    result = seamline.run(
        {"subdomain": {"Plate": plate, "Wall": Wall(heights)}, "interface": [seam]}
    )
    field = result.fields["Plate"]
    assert field.values[:, 0] == pytest.approx(0.75 * field.points[:, 0], abs=1e-7)
    assert not result.warnings
