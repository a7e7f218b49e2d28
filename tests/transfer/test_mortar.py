from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from interface_meshes import (
    CURVES,
    FACES,
    SECOND_ORDER,
    moved,
    nodal_forces,
    shuffled,
    unit_mesh,
    with_cells,
)
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from seamline.coupling.transfer import build_transfer

PAIRS = [*product(CURVES, CURVES), *product(FACES, FACES)]


def linear(x):
    return 0.7 + x @ np.array([1.3, -0.4, 0.9])[: x.shape[-1]]


def on_rim(mesh):
    inside = mesh.points[:, :-1]
    return ((inside < 1e-12) | (inside > 1 - 1e-12)).any(axis=1)


def assert_patch_test(dirichlet, neumann, excluded=None, tolerance=1e-9):
    transfer = build_transfer(dirichlet, neumann, excluded)
    free = np.ones(len(dirichlet.points), bool) if excluded is None else ~excluded[:, 0]
    exact = linear(dirichlet.points)
    values = transfer.matrix @ linear(neumann.points) + transfer.known @ exact
    np.testing.assert_allclose(values, exact * free, atol=tolerance * abs(exact).max(), rtol=0)
    wanted = nodal_forces(neumann)
    reactions = np.where(free, nodal_forces(dirichlet), 1e6)  # supports add a force of their own
    loads = transfer.matrix.T @ reactions
    np.testing.assert_allclose(loads, wanted, atol=tolerance * wanted.max(), rtol=0)
    return transfer


def test_uniform_traction_across_three_against_five_nodes():
    three, five = unit_mesh("line", 2), unit_mesh("line", 4)
    on_three, on_five = np.array([1, 2, 1]) / 4, np.array([1, 2, 2, 2, 1]) / 8
    np.testing.assert_allclose(build_transfer(three, five).matrix.T @ on_three, on_five)
    np.testing.assert_allclose(build_transfer(five, three).matrix.T @ on_five, on_three)


@pytest.mark.parametrize(("first", "second"), PAIRS)
@pytest.mark.parametrize("supported", [False, True])
def test_patch_test_on_distorted_meshes(first, second, supported):
    dirichlet, neumann = unit_mesh(first, 4, 0.2, seed=1), shuffled(unit_mesh(second, 3, 0.2))
    excluded = on_rim(dirichlet)[:, None] if supported else None
    assert assert_patch_test(dirichlet, neumann, excluded).method == "mortar"


@given(
    st.sampled_from(PAIRS),
    st.tuples(st.integers(2, 5), st.integers(1, 6)),
    st.sampled_from([1e-6, 1.0, 1e5]),
    st.integers(0, 1000),
)
def test_patch_test_in_any_position_and_unit(kinds, counts, unit, seed):
    space = 2 if kinds[0] in CURVES else 3
    rng = np.random.default_rng(seed)
    turn, shift = np.linalg.qr(rng.normal(size=(space, space)))[0], rng.normal(size=space)
    dirichlet, neumann = (
        moved(unit_mesh(kind, count, 0.2, seed + side), lambda x: (x @ turn + shift) * unit)
        for side, (kind, count) in enumerate(zip(kinds, counts, strict=True))
    )
    excluded = np.zeros((len(dirichlet.points), 1), bool)
    excluded[rng.integers(len(excluded))] = True
    assert_patch_test(dirichlet, neumann, excluded)


@pytest.mark.parametrize("kind", sorted(SECOND_ORDER))
@pytest.mark.parametrize("supported", [False, True])
def test_second_order_cells_pass_quadratic_fields_and_linear_tractions(kind, supported):
    jitter = 0.0 if kind.startswith("quad") else 0.2
    dirichlet, neumann = unit_mesh(kind, 4, jitter, seed=1), unit_mesh(kind, 5, jitter)
    excluded = on_rim(dirichlet) & supported
    transfer = build_transfer(dirichlet, neumann, excluded[:, None])
    exact = linear(dirichlet.points) ** 2
    values = transfer.matrix @ linear(neumann.points) ** 2 + transfer.known @ exact
    np.testing.assert_allclose(values, exact * ~excluded, atol=1e-11)
    loads = transfer.matrix.T @ nodal_forces(dirichlet, linear)
    np.testing.assert_allclose(loads, nodal_forces(neumann, linear), atol=1e-12)


def test_components_are_excluded_one_by_one():
    dirichlet, neumann = unit_mesh("line", 3, components=2), unit_mesh("line", 5, components=2)
    excluded = np.zeros((4, 2), bool)
    excluded[0, 1] = True
    transfer = build_transfer(dirichlet, neumann, excluded)
    assert not transfer.matrix.toarray()[1].any()
    assert not transfer.known.toarray()[1].any()
    assert set(transfer.known.nonzero()[1]) == {1}
    loads = transfer.matrix.T @ np.outer(nodal_forces(dirichlet), [2, -3]).ravel()
    np.testing.assert_allclose(loads.reshape(-1, 2), np.outer(nodal_forces(neumann), [2, -3]))


def test_a_wholly_excluded_component_carries_nothing():
    transfer = build_transfer(unit_mesh("quad", 2), unit_mesh("quad", 3), np.ones((9, 1), bool))
    assert transfer.matrix.nnz == transfer.known.nnz == 0


def arc(x):
    return np.column_stack([np.cos(2 * x[:, 0]), np.sin(2 * x[:, 0])])


def cap(x):
    on_cube = np.column_stack([2 * x[:, :2] - 1, np.ones(len(x))])
    return on_cube / np.linalg.norm(on_cube, axis=1, keepdims=True)


@pytest.mark.parametrize("kind", [*CURVES, *FACES])
def test_curved_sides_conserve_force_and_converge(kind):
    bend, errors = arc if kind in CURVES else cap, []
    for count in (4, 8, 16):
        dirichlet = moved(unit_mesh(kind, count), bend)
        neumann = moved(unit_mesh(kind, count * 3 // 2 + 1), bend)
        matrix = build_transfer(dirichlet, neumann).matrix
        np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-12)
        error = matrix @ np.sin(linear(neumann.points)) - np.sin(linear(dirichlet.points))
        errors.append(np.sqrt(np.mean(error**2)))
    assert np.log2(errors[1] / errors[2]) > (2.7 if kind in SECOND_ORDER else 1.7)
    wanted = nodal_forces(neumann)
    assert abs(matrix.T @ nodal_forces(dirichlet) - wanted).max() < 0.02 * wanted.max()


def disc(rings, kind):
    circles = [
        ring / rings * np.exp(2j * np.pi * np.arange(7 * ring) / (7 * ring))
        for ring in range(1, rings + 1)
    ]
    points = np.concatenate([[0], *circles])
    flat = np.column_stack([points.real, points.imag])
    return with_cells(np.pad(flat, ((0, 0), (0, 1))), Delaunay(flat).simplices, kind)


@pytest.mark.parametrize("rings", [(1, 12), (12, 1), (4, 5)])
@pytest.mark.parametrize("kind", ["triangle", "triangle6"])
def test_discs_with_different_rims_keep_linear_fields(rings, kind):
    dirichlet, neumann = (disc(count, kind) for count in rings)
    matrix = build_transfer(dirichlet, neumann).matrix
    np.testing.assert_allclose(matrix @ linear(neumann.points), linear(dirichlet.points), atol=1e-9)
    assert abs(matrix).sum(axis=1).max() < 15


def polyline(corners, count):
    steps = np.linspace(0, len(corners) - 1, (len(corners) - 1) * count + 1)
    points = [np.interp(steps, np.arange(len(corners)), axis) for axis in np.transpose(corners)]
    return replace(unit_mesh("line", len(steps) - 1), points=np.column_stack(points))


@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0), (1, 0), (1, 1)],
        [(0, 0), (1, 0), (0, 0.3)],
        [(0, 0), (1, 0), (1, 0.01), (0, 0.01)],
    ],
    ids=["corner", "wedge", "thin rib"],
)
def test_patch_test_around_corners(corners):
    assert_patch_test(polyline(corners, 3), polyline(corners, 4))


def test_patch_test_on_a_folded_surface_and_a_curve_in_space():
    def fold(x):
        return np.column_stack([np.minimum(x[:, 0], 0.5), x[:, 1], np.maximum(x[:, 0] - 0.5, 0)])

    assert_patch_test(moved(unit_mesh("quad", 4), fold), moved(unit_mesh("triangle", 6), fold))
    turn = Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix()[:2]
    assert_patch_test(*(moved(unit_mesh("line3", n), lambda x: x @ turn) for n in (3, 4)))


def test_patch_test_on_strongly_graded_meshes():
    dirichlet = moved(unit_mesh("quad", 12), lambda x: x**4)
    assert_patch_test(dirichlet, moved(unit_mesh("triangle", 9), lambda x: x ** [1, 3, 1]))


def test_rows_stay_short_as_meshes_grow():
    small, large = (
        build_transfer(unit_mesh("triangle6", 4 * n), unit_mesh("quad8", 5 * n)) for n in (3, 6)
    )
    assert np.diff(large.matrix.indptr).max() < 1.2 * np.diff(small.matrix.indptr).max()


@pytest.mark.parametrize(("first", "second"), [*PAIRS[:4], *PAIRS[4::3]])
@pytest.mark.parametrize("end", [0.51, 0.93])
def test_patch_test_where_a_side_ends_within_cells_of_the_other(first, second, end):
    def shrunk(x):
        return (
            x * [end - 0.2, 0.65, 1][: x.shape[1]] + [0.2, 0.3 * (x.shape[1] == 3), 0][: x.shape[1]]
        )

    small, large = moved(unit_mesh(first, 3, 0.2), shrunk), unit_mesh(second, 2, 0.2 * (end > 0.6))
    onto_small, onto_large = (
        build_transfer(*sides, partial=True).matrix for sides in ((small, large), (large, small))
    )
    np.testing.assert_allclose(onto_small @ linear(large.points), linear(small.points), atol=1e-9)
    np.testing.assert_allclose(onto_large @ linear(small.points), linear(large.points), atol=1e-9)
    forces = nodal_forces(small)
    covered = onto_small.T @ forces
    assert covered @ linear(large.points) == pytest.approx(forces @ linear(small.points))
    np.testing.assert_allclose(onto_large.T @ covered, forces, atol=1e-9 * forces.max())
