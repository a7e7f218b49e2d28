import os

import numpy as np
import pytest
from fem_tables import CLAMPED, build, conductor, placed, solid, solved, unit_box
from scipy import sparse
from scipy.spatial import KDTree

from seamline.errors import MissingToolError
from seamline.solvers.fem.body import Body
from seamline.solvers.linear import fronts, multifrontal, pardiso, updates
from seamline.solvers.linear.choice import LinearSolver

NAMES = ["banded", "multifrontal", "iterative", "superlu", "pardiso"]


@pytest.fixture(params=NAMES)
def name(request):
    if request.param == "pardiso" and not pardiso.is_installed():
        pytest.skip("not installed: pypardiso")
    return request.param


@pytest.mark.parametrize("shift", [0.0, -3e4], ids=["positive", "indefinite"])
@pytest.mark.parametrize("mesh", [unit_box(300), unit_box(13, 9, order=2), unit_box(7, 6, 6)])
def test_each_solver_agrees_with_a_dense_one(name, mesh, shift):
    body = Body(*placed(solid(mesh, material={"density": 1}, boundary={"xmin": CLAMPED}), "time"))
    random = np.random.default_rng(0)
    positions = body.mesh.points + random.uniform(-0.02, 0.02, body.mesh.points.shape)
    matrix = body.assembler.tangent(np.zeros(body.size), 1.0, shift)
    fixed, load = body.conditions.is_held, random.normal(size=body.size)
    solver = LinearSolver(name, matrix, fixed, np.repeat(positions, body.components, axis=0))
    solver.factorise(2 * matrix)
    expected = np.linalg.solve(matrix.toarray()[~fixed][:, ~fixed], load[~fixed])
    solution = solver.factorise(matrix).solve(load)
    assert np.abs(solution[~fixed] - expected).max() < 1e-9 * np.abs(expected).max()


def scattered_matrix(random):
    """Clouds of points, some apart and some at one place, each point linked to those near it."""
    dimension = random.integers(1, 4)
    sizes = random.integers(1, 400, size=random.integers(1, 4))
    clouds = [random.normal(size=(size, dimension)) + 9 * random.integers(2) for size in sizes]
    points = np.round(np.vstack(clouds), random.integers(4))
    count = min(len(points), random.choice([2, 8, 60]))
    near = KDTree(points).query(points, range(1, count + 1))[1]
    rows = np.arange(len(points)).repeat(count)
    links = sparse.coo_array((random.uniform(size=len(rows)), (rows, near.ravel()))).tocsr()
    links.resize(len(points), len(points))
    links += links.T
    signs = random.choice([1, -1], len(points), p=random.choice([[1, 0], [0.99, 0.01], [0.5, 0.5]]))
    return (links + sparse.diags_array(signs * (1 + 2 * links.sum(axis=1)))).tocsr(), points


@pytest.mark.parametrize("seed", range(30))
def test_fronts_of_any_shape_agree_with_a_dense_solver(seed, monkeypatch):
    random = np.random.default_rng(seed)
    if seed % 2:  # so that small matrices take the paths of large ones
        monkeypatch.setattr(updates, "_ONE_BY_ONE_FROM", 8)
        monkeypatch.setattr(updates, "_STRIP_ENTRIES", 100)
        monkeypatch.setattr(fronts, "_STAGE_ENTRIES", 5000)
    matrix, points = scattered_matrix(random)
    load = random.normal(size=len(points))
    solution = multifrontal.Multifrontal(matrix, points).factorise(matrix)(load)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix.toarray(), load), atol=1e-12)


def test_unconnected_unknowns_need_no_separator(name):
    diagonal = np.arange(1.0, 501.0)
    matrix = sparse.diags_array(diagonal).tocsr()
    solver = LinearSolver(name, matrix, np.zeros(500, dtype=bool), diagonal[:, None])
    np.testing.assert_allclose(solver.factorise(matrix).solve(diagonal), 1.0)


def test_a_mesh_with_every_node_held_needs_no_solver(name):
    boundary = {"xmin": {"temperature": 1.0}, "xmax": {"temperature": 3.0}}
    field = solved(conductor(unit_box(1), boundary=boundary, linear_solver=name))
    assert field.reactions == {"xmin": [-2.0], "xmax": [2.0]}


def test_asking_for_an_absent_pardiso_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(pardiso, "is_installed", lambda: False)
    with pytest.raises(MissingToolError, match=r"seamline\[pardiso\]"):
        build(conductor(unit_box(2), linear_solver="pardiso"))


@pytest.mark.parametrize("shift", [0.0, -100.0], ids=["positive", "indefinite"])
@pytest.mark.parametrize(("name", "cells"), [("banded", (90, 50)), ("multifrontal", (11, 11, 11))])
def test_halves_on_two_threads_give_the_bits_of_one(name, cells, shift, monkeypatch):
    table = solid(unit_box(*cells), material={"density": 1e3}, boundary={"xmin": CLAMPED})
    body = Body(*placed(table, "time"))
    matrix = body.assembler.tangent(np.zeros(body.size), 1.0, shift)
    fixed, load = body.conditions.is_held, np.random.default_rng(0).normal(size=body.size)
    solver = LinearSolver(name, matrix, fixed, np.repeat(body.mesh.points, len(cells), axis=0))
    monkeypatch.setattr(multifrontal, "_THREADS_SOLVE_FROM", 0)
    solutions = []
    for cores in ({0}, {0, 1}):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, cores=cores: cores, raising=False)
        solutions.append(solver.factorise(matrix).solve(load))
    assert np.array_equal(*solutions)
    assert np.abs(matrix @ solutions[0] - load)[~fixed].max() < 1e-8
