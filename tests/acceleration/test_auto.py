"""``auto`` on maps that mislead secants, and through steps."""

import numpy as np
import pytest

import seamline
from seamline.acceleration.predictor import Predictor
from seamline.coupling.loop.criteria import ConvergenceMonitor, Evaluation, Stopping, Verdict
from seamline.coupling.loop.stepper import Stepper
from seamline.coupling.messaging.packing import from_bytes, to_bytes


@pytest.mark.parametrize("start", [5, 30, -100, 1000])
def test_a_residual_that_saturates_does_not_send_it_away(start):
    result = seamline.fixed_point(lambda x: x - np.arctan(x - 1), [start])
    assert result.converged
    assert result.x == pytest.approx([1])


@pytest.mark.parametrize("seed", range(16))
def test_it_converges_where_plain_anderson_does(seed):
    random = np.random.default_rng(seed)
    matrix, (load, start) = random.normal(size=(3, 3)), random.normal(size=(2, 3))
    wave = np.cos if seed % 2 else np.tanh

    def solve(spec, cap):
        return seamline.fixed_point(
            lambda x: 2 * wave(matrix @ x) + load, 5 * start, spec, max_iterations=cap
        )

    assert solve("auto", 200).converged >= solve("anderson", 50).converged


def test_when_all_its_steps_fail_it_takes_those_of_plain_anderson():
    path = []
    plain = seamline.fixed_point(lambda x: path.append(x) or np.cos(x), [0.0, 2.0], "anderson")

    def only_on_that_path(x):
        if not any(np.array_equal(x, known) for known in path):
            raise ArithmeticError("no solution here")
        return np.cos(x)

    result = seamline.fixed_point(only_on_that_path, [0.0, 2.0])
    assert result.converged
    assert result.x == pytest.approx(plain.x)


def test_a_sagging_beam_of_black_boxes_converges():
    def piece(left, right, cells):
        box = [[left, 0], [right, 0.02]]
        return {
            "physics": "neo-hookean",
            "material": {"young": 1.4e6, "poisson": 0.4},
            "mesh": {"box": box, "cells": cells, "order": 2, "element": "quadrilateral"},
            "body_force": {"y": -2000},
        }

    root = piece(0.25, 0.4, [10, 4]) | {"boundary": {"xmin": {"displacement": 0}}}
    case = {
        "subdomain": {"L": root, "R": piece(0.4, 0.6, [7, 3])},
        "interface": [{"sides": ["L.xmax", "R.xmin"]}],
    }
    result = seamline.run(case, "auto:tangents=false")
    assert result.converged and result.solves <= 30
    assert "plain Anderson" not in " ".join(result.choices)


def test_a_few_modes_are_predicted_exactly():
    shapes, predictor = np.random.default_rng(0).normal(size=(3, 9)), Predictor()

    def motion(step):
        return np.array([np.sin(1.1 * step), np.cos(0.7 * step), 0.8**step]) @ shapes

    for step in range(14):
        predictor.record(motion(step), 0.1)
    assert predictor.predict(0.1) == pytest.approx(motion(14), abs=1e-7)


def windows(accelerator, x, numbers):
    """Each begins at the last solution, as preCICE's do. Returns their iterates."""
    matrix = np.diag(np.geomspace(0.1, 3, 8))
    found = []
    for number in numbers:
        load = np.sin(0.2 * number + np.arange(8))
        monitor = ConvergenceMonitor(Stopping(rel_tol=1e-6))
        stepper, answer = Stepper(accelerator, monitor, accelerator.start_step(x.copy())), x
        found.append([])
        while not isinstance(answer, Verdict):
            found[-1].append(x := answer)
            answer = stepper.step(x, Evaluation(load - matrix @ (x + 0.05 * x**3)))
        assert answer.status == "converged"
        stepper.accept()
    return found


def test_windows_that_start_late_gain_from_the_earlier_ones_and_resume_alike():
    whole, resumed = seamline.accelerator(), seamline.accelerator()
    early = windows(whole, np.zeros(8), range(16))
    assert len(early[-1]) < 0.6 * len(early[0])
    resumed.load_state(from_bytes(to_bytes(whole.save_state())))
    later = [np.vstack(windows(each, early[-1][-1], [16])[0]) for each in (whole, resumed)]
    assert np.array_equal(*later)


def test_a_loop_that_announces_no_steps_still_follows_a_moving_solution():
    accelerator, x = seamline.accelerator(), np.zeros(5)
    for step in range(1, 8):
        load = 1 + 0.1 * step * np.arange(1, 6) / 5
        for _ in range(40):
            image = load - 0.8 * np.tanh(x)
            if np.linalg.norm(image - x) < 1e-6:
                break
            x = accelerator.update(x, image)
        assert image == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_a_loop_that_announces_no_steps_gains_from_its_earlier_problems(tolerance):
    def updates(accelerator_for):
        x, count = np.zeros(5), 0
        for step in range(1, 20):
            load, accelerator = 1 + 0.1 * step * np.arange(1, 6) / 5, accelerator_for()
            while np.linalg.norm((image := load - 0.8 * np.tanh(x)) - x) > tolerance:
                x, count = accelerator.update(x, image), count + 1
                assert count < 500
        return count

    kept = seamline.accelerator()
    assert updates(lambda: kept) < updates(seamline.accelerator)
