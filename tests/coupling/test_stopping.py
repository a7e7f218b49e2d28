"""Convergence for each field, bounds on the iterate, and a user's own test."""

import numpy as np
import pytest

import seamline

DOTTIE = 0.7390851332151607  # the fixed point of the cosine
SPECS = ["auto", "anderson", "aitken", "relaxation"]


def pressure_and_gap(x):
    return np.array([2e5 - 0.3 * x[0], 1e-4 * np.cos(x[1] / 1e-4)])


@pytest.mark.parametrize(
    "spec", [*SPECS, pytest.param("precice-iqn-ils", marks=pytest.mark.precice)]
)
def test_a_small_field_meets_the_tolerance_by_itself(spec):
    result = seamline.fixed_point(pressure_and_gap, [0, 0], spec, fields=[1, 1])
    assert result.converged and not result.warnings
    assert result.x == pytest.approx([2e5 / 1.3, 1e-4 * DOTTIE], rel=1e-7)


@pytest.mark.parametrize("spec", ["auto", "aitken", "relaxation"])
@pytest.mark.parametrize("ratio", [1e9, 1e14])
@pytest.mark.parametrize("offset", [0, 1e-6])
def test_fields_that_set_each_other_in_motion_do_not_diverge(spec, ratio, offset):
    def staggered(x):
        return np.array([offset + 0.5 * ratio * x[1], 1 - 0.5 * x[0] / ratio])

    result = seamline.fixed_point(staggered, [0, 0], spec, fields=[1, 1])
    assert result.converged
    assert result.x == pytest.approx([0.4 * ratio, 0.8], rel=1e-6)


@pytest.mark.parametrize("level", [1e-16, 1e-13])
@pytest.mark.parametrize("seed", range(4))
def test_a_field_of_rounding_errors_does_not_hold_up_convergence(level, seed):
    random = np.random.default_rng(seed)

    def symmetric(x):
        return np.append(np.cos(x[:2]), level * random.normal(size=2))

    result = seamline.fixed_point(symmetric, np.zeros(4), fields=[2, 2])
    assert result.converged and result.iterations < 50
    assert result.x == pytest.approx([DOTTIE, DOTTIE, 0, 0])


@pytest.mark.parametrize("spec", ["auto", "anderson"])
@pytest.mark.parametrize("seed", range(20))
def test_a_map_is_never_called_outside_its_bounds(spec, seed):
    random = np.random.default_rng(seed)
    solution, coupling = 10 ** random.uniform(-3, 0, 6), random.uniform(0, 1, (6, 6))
    given = []

    def concentrations(x):
        given.append(x)
        return solution * np.exp(coupling @ (np.sqrt(solution) - np.sqrt(x)))

    result = seamline.fixed_point(concentrations, np.ones(6), spec, bounds=(0, None))
    assert result.converged
    assert result.x == pytest.approx(solution, abs=1e-7)
    assert np.min(given) >= 0


@pytest.mark.parametrize("spec", SPECS)
def test_a_solution_beyond_a_bound_is_not_converged(spec):
    result = seamline.fixed_point(np.cos, [0.0], spec, bounds=(0, 0.5))
    assert not result.converged
    assert "rest on a bound" in result.message


def test_bounds_may_differ_by_field_and_hold_for_the_start():
    given = []
    seamline.fixed_point(
        lambda x: given.append(x) or np.cos(x), [9, 9, -9], fields=[2, 1], bounds=([0, 0.5], [2, 1])
    )
    assert given[0].tolist() == [2, 2, 0.5]


@pytest.mark.parametrize("limit", [1e-2, 1e-13])
def test_a_users_test_takes_the_place_of_the_criterion(limit):
    seen = []

    def settled(x, image):
        seen.append(np.abs(image - x).max())
        assert x.shape == (2, 3)
        return seen[-1] < limit

    result = seamline.fixed_point(np.cos, np.zeros((2, 3)), "relaxation", converged=settled)
    assert result.converged and result.iterations == len(seen)
    assert seen[-1] < limit <= seen[-2]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"fields": [1, 1]}, "add up to 3"),
        ({"fields": [3, 0]}, "above 0"),
        ({"fields": 3}, "must list"),
        ({"fields": [3], "criterion": "update", "abs_tol": 1e-8}, "do not go with"),
        ({"bounds": 0}, "a pair"),
        ({"bounds": (1, 0)}, "above high"),
        ({"bounds": (np.nan, 1)}, "NaN"),
        ({"bounds": ([0, 0], 1)}, "does not fit"),
        ({"converged": True}, "a function"),
        ({"converged": lambda x, image: np.linalg.norm(image - x)}, "True or False"),
    ],
)
def test_bad_keywords_get_their_cause(keywords, cause):
    with pytest.raises(seamline.InputError, match=cause):
        seamline.fixed_point(np.cos, np.zeros(3), **keywords)


@pytest.mark.precice
@pytest.mark.parametrize("name", ["iqn-ils", "iqn-imvj", "aitken"])
def test_precice_accepts_a_start_that_has_converged(name):
    accelerator = seamline.accelerator(f"precice-{name}")
    try:
        for load, expected in [(2, 1), (2, 1), (4, 2), (4, 2)]:
            result = seamline.fixed_point(lambda x, b=load: b - x, [1.0], accelerator)
            assert result.converged
            assert result.x == pytest.approx([expected])
    finally:
        accelerator.close()
