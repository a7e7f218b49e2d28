"""A small residual is not a small error: the estimate, its veto, and the warnings."""

import numpy as np
import pytest
from sample_cases import blocks, interface_vector, rods

import seamline
from seamline.studies.comparison.setting import comparison_plan


def slowly_contracting(seed, slowest=1e-3):
    random = np.random.default_rng(seed)
    rotation = np.linalg.qr(random.normal(size=(12, 12)))[0]
    matrix, solution = rotation * np.geomspace(slowest, 1, 12) @ rotation.T, random.normal(size=12)
    calls = []
    return lambda x: calls.append(x) or x - matrix @ (x - solution), solution, calls


def relative_error(found, solution):
    return np.linalg.norm(found - solution) / np.linalg.norm(solution)


@pytest.mark.parametrize("spec", ["auto", "anderson", "aitken", "relaxation:rho=1"])
@pytest.mark.parametrize("seed", range(3))
def test_every_accelerator_gives_an_estimate_without_a_further_call(spec, seed):
    T, solution, calls = slowly_contracting(seed, 0.05)
    result = seamline.fixed_point(T, np.zeros(12), spec, rel_tol=1e-3)
    assert result.converged and not result.warnings
    assert len(calls) == result.iterations
    assert 0.3 < result.error_estimate / relative_error(result.x, solution) < 20


@pytest.mark.parametrize("seed", range(5))
def test_auto_goes_on_where_the_residual_alone_would_stop(seed):
    T, solution, _ = slowly_contracting(seed, 1e-5)
    result = seamline.fixed_point(T, np.zeros(12), rel_tol=1e-4)
    assert result.converged
    assert relative_error(result.x, solution) < 50e-4
    unchecked = seamline.fixed_point(T, np.zeros(12), rel_tol=1e-4, check_error=False)
    assert relative_error(unchecked.x, solution) > 50e-4


def test_the_papers_methods_keep_their_test_and_are_warned():
    def run(**check):
        return seamline.fixed_point(lambda x: x + 1 / (1 + x * x), [0.0], "anderson", **check)

    assert [record.residual <= 1e-8 for record in run().history][-2:] == [False, True]
    assert [warning.code for warning in run().warnings] == ["large-error"]
    assert not run(check_error=True).converged


@pytest.mark.parametrize("rel_tol", [1e-4, 1e-8])
@pytest.mark.parametrize(
    "hopeless", [lambda x: x + 1 / (1 + x * x), lambda x: x + np.exp(-x), lambda x: x + 1 / x]
)
def test_a_residual_that_fades_with_distance_is_no_solution(hopeless, rel_tol):
    assert not seamline.fixed_point(hopeless, [0.5], rel_tol=rel_tol).converged


def test_a_small_field_that_is_not_declared_is_warned_of():
    def T(x):
        return np.array([2e5 - 0.3 * x[0], 1e-4 * np.cos(x[1] / 1e-4)])

    (warning,) = seamline.fixed_point(T, [0, 0]).warnings
    assert warning.code == "small-field" and "fields" in warning.message


def slender_beam(length, cells, **coupling):
    beam = {
        "physics": "linear-elastic",
        "material": {"young": 210000.0, "poisson": 0.3},
        "mesh": {"box": [[0, 0], [length, 1]], "cells": cells, "order": 2},
        "boundary": {"xmin": {"displacement": 0}, "xmax": {"traction": {"y": -1e-3}}},
        "split": 4,
    }
    beam["mesh"]["element"] = "quadrilateral"
    return {"subdomain": {"B": beam}, "coupling": {"transmission": "robin-robin", **coupling}}


@pytest.mark.parametrize("spec", ["auto", "auto:tangents=false"])
@pytest.mark.parametrize(
    ("length", "cells", "rel_tol"), [(200, [200, 2], 1e-5), (1000, [200, 1], 1e-8)]
)
def test_a_slender_beam_on_springs_is_right(spec, length, cells, rel_tol):
    result = seamline.run(slender_beam(length, cells, rel_tol=rel_tol), spec, verify=True)
    tip = max(np.abs(field.values).max() for field in result.fields.values())
    assert result.converged
    assert result.error < 50 * rel_tol * tip
    assert tip == pytest.approx(4e-3 * length**3 * (1 - 0.3**2) / 210000, rel=2e-3)


def warm_rods(right, rel_tol):
    case = rods(2, 300.0, right, rel_tol=rel_tol)
    case["interface"][0]["initial"] = 300.0
    return case | {"steps": {"kind": "load", "count": 10}}


@pytest.mark.parametrize("spec", ["auto", "auto:tangents=false", "aitken"])
def test_a_change_that_the_tolerance_hides_is_warned_of(spec):
    def run(right, rel_tol):
        case = warm_rods(right, rel_tol)
        case["subdomain"]["P1"]["boundary"]["xmin"]["temperature"] = "300 + 0 * t"
        return seamline.run(case, spec)

    (warning,) = run("300 + 4e-4 * t", 1e-6).warnings
    assert warning.code == "hidden-change"
    resolved = run("300 + 4e-4 * t", float(warning.message.split()[-3]))
    assert not resolved.warnings
    assert interface_vector(resolved) - 300 == pytest.approx([2e-4], rel=1e-2)
    assert not run("301 + 0 * t", 1e-6).warnings


def test_a_run_carries_the_largest_estimate_of_its_steps():
    def run(count):
        case = blocks(2, clamped=True, rel_tol=1e-3) | {"steps": {"kind": "load", "count": count}}
        case["subdomain"]["P2"]["boundary"]["xmax"] = {"displacement": {"x": "0.1 + 0 * t", "y": 0}}
        return seamline.run(case, "auto:tangents=false")

    first, result = run(1), run(6)  # the later steps only polish the first
    assert result.residual < 0.1 * first.residual
    assert result.summary()["error_estimate"] >= first.error_estimate > 0


@pytest.mark.parametrize("given", [{}, {"coupling.check_error": True}])
def test_a_comparison_holds_all_rows_to_one_test(given):
    (problem,) = comparison_plan(rods(2), ["auto", "aitken"], given).cases.values()
    assert problem.tables["coupling"]["check_error"] is bool(given)


def with_hidden_mode(seed, size, slowest, noise=0.0):
    """All modes but one shrink fast."""
    random = np.random.default_rng(seed)
    rotation = np.linalg.qr(random.normal(size=(size, size)))[0]
    matrix = rotation * np.append(slowest, random.uniform(0.5, 2, size - 1)) @ rotation.T
    solution = random.normal(size=size)
    return lambda x: x - matrix @ (x - solution) + noise * random.normal(size=size), solution


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_a_slowdown_is_followed_up_until_its_mode_shows(seed, size):
    T, solution = with_hidden_mode(seed, size, 1e-6)
    result = seamline.fixed_point(T, np.zeros(size), rel_tol=1e-5)
    assert result.converged and not result.warnings
    assert relative_error(result.x, solution) < 50e-5


@pytest.mark.parametrize("seed", range(8))
def test_noise_that_a_slow_mode_amplifies_does_not_pass_in_silence(seed):
    T, solution = with_hidden_mode(seed, 5, 1e-4, noise=5e-7)
    result = seamline.fixed_point(T, np.zeros(5), rel_tol=1e-5)
    assert not result.converged or result.warnings or relative_error(result.x, solution) < 50e-5


@pytest.mark.parametrize("seed", range(4))
def test_harmless_noise_below_the_tolerance_is_not_taken_for_a_slow_mode(seed):
    T, solution = with_hidden_mode(seed, 3, 1.0, noise=1e-7)
    result = seamline.fixed_point(T, np.zeros(3), rel_tol=1e-5)
    assert result.converged and not result.warnings
    assert relative_error(result.x, solution) < 1e-5


def test_a_residual_that_no_step_changes_is_warned_of():
    def run(rel_tol):
        T, solution = with_hidden_mode(0, 3, 1e-8, noise=1e-10)
        result = seamline.fixed_point(T, np.zeros(3), rel_tol=rel_tol)
        assert relative_error(result.x, solution) > 50 * rel_tol
        return result

    (warning,) = run(1e-4).warnings
    assert warning.code == "slow-mode"
    advised = float(warning.message.split("rel_tol to ")[1].split(",")[0])
    assert not run(advised).converged
