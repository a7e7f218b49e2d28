import numpy as np
import pytest
from fem_tables import CLAMPED, box, conductor, solid, solved, unit_box

import seamline
from seamline.solvers.linear import choice, iterative

BENT = {"xmin": CLAMPED, "xmax": {"traction": [20.0, 5.0, 0.0]}}
CUBE = unit_box(6, 6, 6)
BEAD = "hypot(x - 0.6, hypot(y - 0.5, z - 0.5)) < 0.25"


@pytest.fixture
def given_way(monkeypatch):
    calls, give_way = [], iterative.Iterative.give_way
    monkeypatch.setattr(
        iterative.Iterative, "give_way", lambda it: calls.append(it) or give_way(it)
    )
    return calls


def assert_as_direct(table, tolerance):
    found, expected = (solved(table | {"linear_solver": name}) for name in ("iterative", "superlu"))
    assert np.abs(found.values - expected.values).max() < tolerance * np.abs(expected.values).max()


@pytest.mark.parametrize(
    "table",
    [
        solid(CUBE, boundary=BENT),
        solid(unit_box(3, 3, 3, order=2), "linear-elastic", boundary=BENT),
        conductor(unit_box(110, 110), source=1e-200, boundary={"xmin": {"temperature": 0}}),
    ],
)
def test_ordinary_bodies_are_solved_without_factorising(table, given_way):
    assert_as_direct(table, 1e-11)
    assert not given_way


@pytest.mark.parametrize(
    "table",
    [
        solid(CUBE, "linear-elastic", {"poisson": 0.499999}, boundary=BENT),
        solid(CUBE, "linear-elastic", {"bead": {"young": 1e11, "where": BEAD}}, boundary=BENT),
        solid(CUBE, "neo-hookean", {"bead": {"young": 1e9, "where": BEAD}}, boundary=BENT),
        solid(
            box([0, 0, 0], [1, 1, 0.003], [8, 8, 2]),
            "linear-elastic",
            boundary=BENT,
            body_force={"z": 1},
        ),
        conductor(
            CUBE,
            {"bead": {"conductivity": 1e8, "where": BEAD}},
            source=1,
            boundary={"xmin": {"temperature": 1}},
        ),
    ],
    ids=["incompressible", "stiff bead", "stiff bead in rubber", "thin plate", "conducting bead"],
)
def test_ill_conditioned_bodies_still_get_the_direct_answer(table):
    assert_as_direct(table, 1e-6)


def test_many_solves_with_one_matrix_end_in_a_factorisation(monkeypatch, given_way):
    monkeypatch.setattr(choice, "_WIDEST_BAND", 0)
    monkeypatch.setattr(choice, "_ITERATING_PAYS_FROM", 0)
    monkeypatch.setattr(iterative, "_SUBSTITUTION", 0)
    assert solved(solid(CUBE, "linear-elastic", boundary=BENT)).reactions["xmin"][
        0
    ] == pytest.approx(-20)
    assert len(given_way) == 1


def test_a_coupled_run_takes_no_more_sweeps_with_approximate_responses(given_way):
    table = solid(box([0, 0, 0], [3, 1, 1], [9, 4, 4]), boundary=BENT, split=3)
    found, direct = (
        seamline.run({"subdomain": {"A": table | {"linear_solver": name}}})
        for name in ("iterative", "banded")
    )
    assert found.converged and found.iterations <= direct.iterations and not given_way
    np.testing.assert_allclose(found.fields["A3"].values, direct.fields["A3"].values, atol=1e-8)
