import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seamline.acceleration import create
from seamline.errors import InputError
from seamline.precice import ConvergenceError
from seamline.precice.convergence import WindowTest, complete_measures
from seamline.precice.scheme import Data, Measure
from seamline.precice.windows import Rules, Windows

OUT, OTHER, IN = Data("Mesh", "Out"), Data("Mesh", "Other"), Data("Mesh", "In")


def windows(start, measures, spec="auto", cap=40, early=False):
    rules = Rules(list(start), [OUT], complete_measures(measures, start), 1, cap, early)
    return Windows(rules, create(spec), start)


@given(st.integers(0, 1000), st.sampled_from([1e-9, 1.0, 1e9]), st.booleans())
def test_windows_of_any_size_end_on_the_fixed_point(seed, unit, early):
    rng = np.random.default_rng(seed)
    slope, x = -np.diag(rng.uniform(0.1, 4, 4)), np.zeros(4)
    loop = windows({OUT: x}, [Measure(OUT, relative=1e-9)], early=early)
    for size in rng.uniform(0.5, 1, 4):
        exact = unit * rng.uniform(1, 2, 4)
        while not loop.done:
            used, x = x, loop.iterate({OUT: exact + slope @ (x - exact)}, size)[OUT]
        loop.moved_on()
        np.testing.assert_allclose(used if early else x, exact, rtol=1e-8)


def test_no_load_takes_one_iteration_even_with_a_residual_relative_measure():
    loop = windows({OUT: np.zeros(2)}, [Measure(OUT, of_first=1e-3)])
    loop.iterate({OUT: np.zeros(2)}, 1.0)
    assert loop.done


def test_a_zero_solution_converges():
    x = np.array([1.0, 2.0])
    loop = windows({OUT: x}, [Measure(OUT, relative=1e-8)])
    while not loop.done:
        x = loop.iterate({OUT: np.array([-1.7, -0.3]) * x}, 1.0)[OUT]
    assert abs(x).max() < 1e-12


def test_convergence_at_the_cap_counts():
    loop = windows({OUT: np.zeros(1)}, [], "relaxation:rho=1", cap=2)
    for _ in range(2):
        loop.iterate({OUT: np.ones(1)}, 1.0)
    loop.moved_on()
    assert loop.iterations == [2]


def test_data_that_is_not_accelerated_passes_unchanged_but_must_settle():
    loop = windows({OUT: np.ones(1), OTHER: np.zeros(1)}, [Measure(OUT, relative=1e-3)])
    assert list(loop.iterate({OUT: np.ones(1), OTHER: np.ones(1)}, 1.0)) == [OUT]
    assert not loop.done
    loop.iterate({OUT: np.ones(1), OTHER: np.ones(1)}, 1.0)
    assert loop.done


def test_a_window_that_precice_ends_too_soon_is_an_error():
    loop = windows({OUT: np.zeros(1)}, [])
    loop.iterate({OUT: np.ones(1)}, 1.0)
    with pytest.raises(ConvergenceError, match="preCICE ended it"):
        loop.moved_on()


@pytest.mark.parametrize(
    ("measures", "passes"),
    [
        ([Measure(OUT, relative=0.11)], True),
        ([Measure(OUT, relative=0.09)], False),
        ([Measure(OUT, absolute=1.1)], True),
        ([Measure(OUT, relative=0.01, absolute=0.9)], False),
        ([Measure(OUT, absolute=2), Measure(IN, absolute=0.5)], False),
        ([Measure(OUT, absolute=2, suffices=True), Measure(IN, absolute=0.5)], True),
        ([Measure(OUT, absolute=2, suffices=True), Measure(IN, absolute=0.5, strict=True)], False),
        ([Measure(OUT, absolute=0.5), Measure(IN, absolute=2, suffices=True)], False),
    ],
)
def test_measures_on_a_change_from_nine_to_ten(measures, passes):
    before, now = ({data: np.array([value]) for data in (OUT, IN)} for value in (9.0, 10.0))
    assert WindowTest(measures, [OUT]).passes(before, now) is passes


def test_a_residual_relative_measure_compares_with_the_first_iteration():
    test = WindowTest([Measure(OUT, of_first=0.1)], [OUT])
    verdicts = [test.passes({OUT: np.ones(1)}, {OUT: np.array([x])}) for x in (3, 1.21, 1.19)]
    assert verdicts == [False, False, True]


def test_a_negative_tolerance_is_refused():
    with pytest.raises(InputError, match="rel_tol"):
        complete_measures([], [OUT], rel_tol=-1)


def settle(loop, step, x, size=1.0, times=None):
    """Iterate one window, and return the last x."""
    while not loop.done:
        x = loop.iterate(step(x), size, times)[OUT]
    loop.moved_on()
    return x


@pytest.mark.parametrize("spec", ["auto", "aitken", "anderson"])
@pytest.mark.parametrize("load_on_the_second", [False, True])
def test_a_partner_that_repeats_itself_has_not_converged(spec, load_on_the_second):
    measures = [Measure(OUT, relative=1e-5), Measure(IN, relative=1e-5)]
    area, rules = np.ones(1), Rules([OUT], [OUT], measures, 1, 60, False)
    loop = Windows(rules, create(spec), {OUT: area, IN: np.zeros(1)})
    for window in range(1, 6):
        shift = window if load_on_the_second else 0

        def step(area, window=window, shift=shift):
            pressure = window + 1e5 * (area - 1)
            return {IN: pressure - shift, OUT: 1 - 5e-6 * pressure - 1e-6 * pressure**2}

        area = settle(loop, step, area)
        exact = (np.sqrt(1.5**2 + 0.4 * window) - 1.5) / 0.2  # 1.232125 in window 2
        assert window + 1e5 * (area[0] - 1) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(("strict", "passes"), [(False, True), (True, False)])
def test_either_of_two_sufficient_measures_on_one_field(strict, passes):
    tight = Measure(OUT, relative=1e-9, suffices=True, strict=strict)
    test = WindowTest([tight, Measure(OUT, absolute=2, suffices=True)], [OUT])
    assert test.passes({OUT: np.array([9.0])}, {OUT: np.array([10.0])}) is passes


def test_a_substep_that_has_not_converged_holds_the_window():
    before, now = np.array([[5.0], [1.0]]), np.array([[6.0], [1.0]])
    assert not WindowTest([Measure(OUT, relative=1e-3)], [OUT]).passes({OUT: before}, {OUT: now})


@pytest.mark.parametrize(
    ("spec", "image"),
    [
        ("relaxation:rho=1", lambda x: 1 - 3 * x),
        ("relaxation:rho=1", lambda x: 1 - 1.05 * x),
        ("auto", lambda x: x + 1 + x * x),
    ],
)
def test_a_diverging_pair_is_not_told_to_raise_its_cap(spec, image):
    loop = windows({OUT: np.zeros(1)}, [], spec, cap=200)
    with pytest.raises(ConvergenceError, match="diverged") as caught:
        settle(loop, lambda x: {OUT: image(x)}, np.zeros(1))
    assert "Raise" not in str(caught.value)


def test_a_failure_after_an_early_prediction_names_it():
    loop = windows({OUT: np.zeros(1)}, [], early=True, cap=8)
    x = settle(loop, lambda x: {OUT: 1 - x / 2}, np.zeros(1))
    with pytest.raises(ConvergenceError, match=r"--early-prediction.*reads after advance"):
        settle(loop, lambda x: {OUT: x + 1 + x * x}, x)


@pytest.mark.parametrize("seed", range(74, 80))
def test_substeps_may_move_and_multiply(seed):
    """The partner interpolates what it was sent, and the answer is the ramp 1 + t."""
    rng = np.random.default_rng(seed)
    rules = Rules([OUT], [OUT], [Measure(OUT, relative=1e-9)], 1, 100, False)
    loop = Windows(rules, create("auto"), {OUT: np.ones(1)}, create)
    for window, count in enumerate([1, 4, 4, 2]):
        times, sent = np.ones(1), np.array([1.0 + window])
        moves = 2  # each window moves them once, after its first iteration
        while not loop.done:
            given = [0, *times], [1 + window, *sent]
            if (moves := moves - 1) >= 0:
                times = np.cumsum(rng.uniform(1, 1.2, count))
                times /= times[-1]
            ramp = 1 + window + times
            written = ramp - 2 * (np.interp(times, *given) - ramp)
            sent = loop.iterate({OUT: written}, 1.0, {OUT: times})[OUT]
        loop.moved_on()
        np.testing.assert_allclose(sent, ramp, rtol=1e-7)


def test_substeps_that_never_settle_do_not_hold_up_a_partner_that_reads_the_end():
    rng, sent = np.random.default_rng(1), np.zeros(1)
    loop = windows({OUT: sent}, [Measure(OUT, relative=1e-8)], cap=100)
    while not loop.done:
        times = np.array([*np.sort(rng.uniform(0.1, 0.9, 3)), 1])
        sent = loop.iterate({OUT: (3 - 2 * sent[-1]) * times**2}, 1.0, {OUT: times})[OUT]
    assert sent[-1] == pytest.approx(1, rel=1e-7)


def test_each_component_keeps_within_its_own_bounds():
    low, high = np.array([0.0, -np.inf]), np.array([np.inf, 1.0])
    rules = Rules([OUT], [OUT], [Measure(OUT, relative=1e-9)], 1, 80, False, {OUT: (low, high)})
    x, seen = np.tile([1.0, 0.0], 2), []
    loop = Windows(rules, create("auto"), {OUT: x})
    for gap in (0.6, 0.3, 0.01, 0.02):  # an extrapolation would cross both bounds
        exact = np.tile([gap, 1 - gap], 2)
        x = settle(loop, lambda x, e=exact: seen.append(x) or {OUT: e - 3 * (x - e)}, x)
        np.testing.assert_allclose(x, exact, rtol=1e-6)
    assert (np.reshape(seen, (-1, 2)) >= low).all() and (np.reshape(seen, (-1, 2)) <= high).all()


def test_an_iteration_that_only_confirms_teaches_the_accelerator_no_rounding_error():
    """T'(x) = -1, so one secant solves every window: a first solve, the answer, a confirmation."""
    rng, x = np.random.default_rng(0), np.zeros(8)
    measures = [Measure(OUT, relative=1e-10), Measure(IN, relative=1e-10)]
    loop = Windows(Rules([OUT], [OUT], measures, 1, 40, False), create("auto"), {OUT: x, IN: x})
    for _ in range(5):
        exact = rng.uniform(1, 2, 8)
        x = settle(loop, lambda x, e=exact: {IN: x, OUT: 2 * e - x + rng.normal(0, 3e-15, 8)}, x)
    assert loop.iterations == [4, 3, 3, 3, 3]  # the first window has to take that secant


def test_no_iteration_repeats_the_start_of_its_window():
    """With added mass the first step overshoots, so that standing still looks like a good guess."""
    slope, x = -np.diag([60.0, 40.0, 30.0]), np.zeros(3)
    loop = windows({OUT: x}, [Measure(OUT, relative=1e-8)])
    for window in (1, 2, 3):
        exact = window * np.array([1.0, 2.0, 3.0])
        start, x = x, loop.iterate({OUT: exact + slope @ (x - exact)}, 1.0)[OUT]
        assert np.linalg.norm(x - start) > 0.1
        while not loop.done:
            x = loop.iterate({OUT: exact + slope @ (x - exact)}, 1.0)[OUT]
        loop.moved_on()
