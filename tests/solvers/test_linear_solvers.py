import numpy as np
import pytest
from fem_tables import CLAMPED, build, conductor, placed, solid, solved, unit_box
from scipy import sparse

from seamline.errors import MissingToolError
from seamline.solvers.fem.body import Body
from seamline.solvers.linear import pardiso
from seamline.solvers.linear.choice import LinearSolver

NAMES = ["banded", "multifrontal", "superlu", "pardiso"]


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
