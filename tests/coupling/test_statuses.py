"""No wrong answer is called converged, and no right one is refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_cases import ENGINES, bars, blocks, interface_vector, rods

import seamline
from seamline.coupling.loop.criteria import ConvergenceMonitor, Evaluation, Stopping
from seamline.coupling.loop.stepper import iterate

CRITERIA = {
    "residual": {},
    "increment": {"abs_tol": 1e-6, "rel_tol": 1e-6},
    "update": {"abs_tol": 1e-8},
}


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("spec", ["aitken", "aitken:diagonal=false", "relaxation:rho=1e-12"])
@pytest.mark.parametrize("initial", [0.0, 5.0])
def test_three_pieces_are_right_or_not_converged(criterion, spec, initial):
    case = rods(3, criterion=criterion, **CRITERIA[criterion])
    for interface in case["interface"]:
        interface["initial"] = initial
    result = seamline.run(case, spec)
    assert result.converged == np.allclose(interface_vector(result), [1 / 3, 2 / 3], atol=1e-5)


def test_tiny_steps_in_tiny_units_are_stagnation():
    stopping = {"criterion": "increment", **CRITERIA["increment"]}
    result = seamline.fixed_point(lambda x: 2e-9 - x, [3e-9], "relaxation:rho=1e-12", **stopping)
    assert result.status == "stagnated"


@pytest.mark.parametrize(
    "spec", ["relaxation", "aitken", "anderson", "auto", "auto:tangents=false"]
)
@pytest.mark.parametrize(
    ("criterion", "first_test"), [("residual", 1), ("increment", 2), ("update", 1)]
)
def test_no_load_converges_at_the_first_test(spec, criterion, first_test):
    with np.errstate(divide="raise", invalid="raise"):
        result = seamline.run(blocks(6, pull=0.0, criterion=criterion, **CRITERIA[criterion]), spec)
    assert (result.status, result.iterations, result.residual) == ("converged", first_test, 0)


@pytest.mark.parametrize(
    "spec", ["relaxation:rho=0.3", "aitken", "anderson", "auto", "auto:tangents=false"]
)
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize(("load", "initial"), [(1, 0), (1, 0.3), (0, 0.3)])
def test_a_zero_interface_solution_converges(spec, unit, load, initial):
    case = rods(2, left=-0.7 * load * unit, right=0.7 * load * unit)
    case["interface"][0]["initial"] = initial * unit
    result = seamline.run(case, spec)
    assert result.status == "converged"
    assert abs(interface_vector(result)[0]) < 1e-10 * unit


@given(start=st.floats(3, 12))
def test_a_wild_start_does_not_loosen_the_tolerance(start):
    result = seamline.fixed_point(lambda x: 1 - 0.5 * x, [10**start], "relaxation")
    assert result.status == "converged"
    assert result.x == pytest.approx([2 / 3], rel=1e-8)


@pytest.mark.parametrize("spec", ["auto", "anderson", "aitken"])
@pytest.mark.parametrize(
    "hopeless",
    [
        lambda x: x + np.array([0.1, 0.7, 1 / 3]),
        lambda x: x + 2 + np.sin(x),
        lambda x: np.hypot(x, 1) + 1,
        lambda x: x + 0.3 * (np.roll(x, 1) - x) + [1, -1, 1e-3],
    ],
)
def test_a_map_without_a_fixed_point_never_converges_by_running_away(hopeless, spec):
    assert not seamline.fixed_point(hopeless, np.zeros(3), spec).converged


def test_a_solution_far_beyond_the_first_residual_is_accepted():
    result = seamline.fixed_point(lambda x: x + 1e-9 * (1 - x), [0.0])
    assert result.converged
    assert result.x == pytest.approx([1], rel=1e-5)


def test_divergence_has_a_settable_limit():
    def run(**stopping):
        return seamline.fixed_point(lambda x: 1 - 10 * x, [0.0], "relaxation:rho=1", **stopping)

    assert (run(divergence_limit=500).status, run(divergence_limit=500).iterations) == (
        "diverged",
        4,
    )
    assert run(divergence_limit=np.inf, max_iterations=50).status == "max-iterations"


def test_an_update_that_is_not_finite_is_divergence():
    class Wild:
        def update(self, x, image):
            return x + np.nan

    assert seamline.fixed_point(np.cos, [0.0], Wild()).status == "diverged"


@pytest.mark.parametrize("spec", ["relaxation", "aitken", "anderson", "auto"])
def test_a_noise_floor_ends_the_run_early_with_a_good_answer(spec):
    random = np.random.default_rng(0)
    result = seamline.fixed_point(
        lambda x: np.cos(x) + 1e-6 * random.normal(size=9), np.zeros(9), spec
    )
    assert result.status == "stagnated"
    assert result.iterations < 120
    assert result.x == pytest.approx(np.full(9, 0.73908513), abs=1e-5)


@pytest.mark.parametrize(("tolerance", "status"), [(1e-10, "stagnated"), (1e-5, "converged")])
def test_rounded_output_proves_no_more_than_its_digits(tolerance, status):
    def evaluate(x):
        return Evaluation(np.round(np.cos(x), 6), noise=4e-7)

    monitor = ConvergenceMonitor(Stopping(rel_tol=tolerance))
    outcome = iterate(evaluate, np.zeros(1), seamline.accelerator("auto"), monitor)
    assert outcome.status == status
    assert outcome.iterations < 15
    assert ("accuracy of" in outcome.message) == (status == "stagnated")


def test_an_inexact_solve_never_ends_the_iteration():
    exact = iter([False, False, True])
    monitor = ConvergenceMonitor(Stopping())
    outcome = iterate(
        lambda x: Evaluation(x, exact=next(exact)), np.ones(1), seamline.accelerator(), monitor
    )
    assert (outcome.status, outcome.iterations) == ("converged", 3)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("fault", "culprit", "cause"),
    [("raise", "P1", "the spring broke"), ("nan", "P2", "NaN"), ("shape", "P1", "shape (3, 1)")],
)
def test_a_failing_solver_is_named_with_its_iteration(engine, fault, culprit, cause):
    result = seamline.run(bars(2, {culprit: {"fault": fault}}), engine=engine)
    assert (result.status, result.iterations) == ("solver-failed", 1)
    assert f"{culprit} failed in iteration 2" in result.message
    assert cause in result.message


@pytest.mark.parametrize("engine", ENGINES)
def test_a_floating_neumann_side_is_found_before_solving(engine):
    case = rods(2)
    case["subdomain"]["P2"]["boundary"] = {"xmax": {"flux": 1.0}}
    with pytest.raises(seamline.InputError, match=r"P2 floats.*dirichlet side.*robin-robin"):
        seamline.run(case, engine=engine)


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_edge_cases_end_alike_on_the_other_engines(engine):
    zero = rods(2, right=0.0)
    zero["interface"][0]["initial"] = 1e9
    tiny_steps = rods(3, accelerator="relaxation:rho=1e-12", criterion="update", abs_tol=1e-8)
    cases = [
        rods(2, right=0.0),
        zero,
        tiny_steps,
        rods(2, accelerator="aitken:rho=0.1", max_iterations=2),
    ]
    found = [seamline.run(case, engine=engine) for case in cases]
    assert [result.status for result in found] == [
        "converged",
        "converged",
        "stagnated",
        "max-iterations",
    ]
    assert (found[0].iterations, found[3].iterations) == (1, 2)
