import numpy as np
import pytest
import transient_pair as pair

from seamline.acceleration import create
from seamline.precice import rewrite_config

pytestmark = pytest.mark.precice

MEASURE = '<relative-convergence-measure data="Displacement" mesh="Solid-Mesh" limit="1e-9" />'
FORCE = '<relative-convergence-measure data="Force" mesh="Fluid-Mesh" limit="1e-9" />'
INITIALIZE = ' initialize="true"'
# This problem is linear, so at tighter limits the last bit of the data decides the counts.
COUNTING_LIMIT = 1e-6


def assert_solved(results, start=pair.START):
    expected = pair.monolithic(start)
    for result in results:
        assert isinstance(result, dict), result
        np.testing.assert_allclose(result["displacement"], expected, atol=1e-7 * expected.max())


def plain_loop(spec):
    """Iterations of each window, without preCICE."""
    accelerator, counts = create(spec), []
    accelerator.first_damping = 0.1  # as auto has it in windows
    accelerator.partition([pair.START.size] * 2, ["Displacement", "Velocity"])
    given = solid = np.array([pair.START, 0 * pair.START])
    for window in range(pair.WINDOWS):
        x = accelerator.start_step(given.ravel(), pair.STEP).reshape(given.shape)
        counts.append(0)
        while True:
            counts[-1] += 1
            image = np.array(pair.solid_motion(window, pair.fluid_force(*x, *given), *solid))
            sizes = np.linalg.norm([image - x, image], axis=(2, 3))
            if (sizes[0] <= COUNTING_LIMIT * sizes[1]).all():
                break
            x = accelerator.update(x, image)
        accelerator.end_step(x.ravel(), image.ravel())
        given, solid = x, image
    return np.array(counts)


def test_a_partner_that_reads_the_start_of_the_window_gets_the_undivided_solution(original):
    fluid, solid = results = pair.run_pair(rewrite_config(original()))
    assert_solved(results)
    assert fluid["solves"] == sum(solid["iterations"])


def test_early_prediction_gives_the_undivided_solution(original):
    config = rewrite_config(original(), early_prediction=True)
    assert_solved(pair.run_pair(config, reads_end_only=True))


def iterations(original, **choices):
    config = rewrite_config(original(("1e-9", str(COUNTING_LIMIT))), **choices)
    return pair.run_pair(config, reads_end_only=True)[1]["iterations"]


def test_a_prediction_costs_at_most_one_iteration_more_than_in_a_plain_loop(original):
    # The first iteration of a later window is spent on the value that the partner already has.
    assert all(iterations(original) <= plain_loop("auto") + (np.arange(pair.WINDOWS) > 0))


def test_early_prediction_loses_nothing_against_a_plain_loop(original):
    assert iterations(original, early_prediction=True) == np.maximum(plain_loop("auto"), 2).tolist()


def test_the_recorded_accelerator_is_used(original):
    spec = "anderson:rho=0.2"
    assert iterations(original, accelerator=spec) == plain_loop(spec).tolist()


def test_without_initial_data_the_start_is_zero(original):
    assert_solved(pair.run_pair(rewrite_config(original((INITIALIZE, "")))), 0 * pair.START)


def test_a_measure_on_incoming_data_is_kept_and_min_iterations_too(original):
    loose = MEASURE.replace("1e-9", "1e-2") + '<min-iterations value="5" />'
    velocity = '<absolute-convergence-measure data="Velocity" mesh="Fluid-Mesh" limit="1" />'
    results = pair.run_pair(rewrite_config(original((MEASURE, loose + velocity + FORCE))))
    assert_solved(results)
    assert min(results[1]["iterations"]) >= 5


def test_keywords_tighten_the_tolerance_and_choose_the_data(original):
    config = rewrite_config(original(("1e-9", "1e-2")))
    keywords = {"rel_tol": 1e-9, "data": ["Displacement", "Velocity"], "accelerator": "anderson"}
    assert_solved(pair.run_pair(config, keywords=keywords))


def test_the_control_field_travels_through_a_write_mapping(original):
    config = original(
        ('data="Displacement" mesh="Solid-Mesh"', 'data="Displacement" mesh="Fluid-Mesh"'),
        ('<receive-mesh name="Solid-Mesh" from="Solid" />', ""),
        ('<mapping:nearest-neighbor direction="read" from="Solid-Mesh" to="Fluid-Mesh"\n'
         '      constraint="consistent" />', ""),
        ('<read-data name="Force" mesh="Solid-Mesh" />',
         '<read-data name="Force" mesh="Solid-Mesh" /><mapping:nearest-neighbor '
         'direction="write" from="Solid-Mesh" to="Fluid-Mesh" constraint="consistent" />'),
    )  # fmt: skip
    assert_solved(pair.run_pair(rewrite_config(config)))


def test_subcycling_works_if_only_the_end_of_the_window_is_sent(original):
    config = rewrite_config(original((INITIALIZE, INITIALIZE + ' substeps="false"')))
    assert_solved(pair.run_pair(config, subcycles=True))


def test_substeps_give_the_undivided_solution(original):
    assert_solved(pair.run_pair(rewrite_config(original()), subcycles=True))


@pytest.mark.parametrize("measure", [MEASURE, FORCE.replace('1e-9"', '1e-3" suffices="true"')])
def test_tiny_steps_end_in_an_error_on_both_sides(original, measure):
    config = original(('"60"', '"4"'), (MEASURE, measure))
    fluid, solid = pair.run_pair(rewrite_config(config, accelerator="relaxation:rho=1e-12"))
    assert "ConvergenceError: time window 1, iteration 4: max-iterations" in solid
    assert "Displacement on Solid-Mesh still changes" in solid
    assert isinstance(fluid, str)


def test_a_solver_that_writes_nan_is_named(original):
    fluid, solid = pair.run_pair(rewrite_config(original()), force_factor=float("nan"))
    assert "iteration 1: Displacement on Solid-Mesh is not finite" in solid
    assert isinstance(fluid, str)


@pytest.mark.parametrize("early", [False, True])
def test_a_solver_without_the_drop_in_fails_at_once_with_the_cause(original, early):
    fluid, solid = pair.run_pair(rewrite_config(original(), early_prediction=early), plain=True)
    assert "participant.initialize()" in solid
    assert "use-seamline-precice-run-or-import-seamline.precice" in solid
    assert isinstance(fluid, str)


def test_a_copy_made_by_release_0_1_still_runs(original):
    control = 'data="Seamline-Control" mesh="Solid-Mesh"'
    where = 'name="Seamline-Control" mesh="Solid-Mesh"'
    additions = {
        '<data:vector name="Velocity" />': '<data:scalar name="Seamline-Control" />',
        '<mesh name="Solid-Mesh" dimensions="2">': '<use-data name="Seamline-Control" />',
        '<read-data name="Force" mesh="Solid-Mesh" />': f"<write-data {where} />"
        f'<watch-integral {where} scale-with-connectivity="false" />',
        MEASURE: f'<exchange {control} from="Solid" to="Fluid" substeps="false" />'
        f'<absolute-convergence-measure {control} limit="0.5" strict="true" />'
        '<!-- seamline {"accelerator": "anderson", "data": []} -->',
    }
    removal = ("<acceleration:IQN-ILS>", "<!--"), ("</acceleration:IQN-ILS>", "-->")
    assert_solved(pair.run_pair(original(*((a, a + b) for a, b in additions.items()), *removal)))
