"""Decks whose answer depends on their steps, against one undivided run of ccx."""

import re
import sys

import numpy as np
import pytest
from calculix_decks import (
    CLAMP,
    ELASTIC,
    PLASTIC,
    WEIGHT,
    assert_matches,
    block,
    built,
    codes,
    difference,
    halves,
    step,
)

import seamline
from seamline.coupling.subdomain import Step
from seamline.external.calculix.job.program import Program
from seamline.external.offers import OfferedSteps, agreed_times

pytestmark = pytest.mark.program("ccx")

UP_AND_DOWN = "*AMPLITUDE,NAME=WAVE\n0,0,0.5,1,1,0.2\n"
WARM = "*INITIAL CONDITIONS,TYPE=TEMPERATURE\nALL,20\n"
DAMPED = ELASTIC + "*DAMPING,ALPHA=2,BETA=0.01\n"
STORING = ELASTIC + "*SPECIFIC HEAT\n2\n"


@pytest.fixture
def jobs(monkeypatch):
    """The text of each job that is run."""
    texts, run = [], Program.run
    monkeypatch.setattr(Program, "run", lambda *given: texts.append(given[1]) or run(*given))
    return texts


def shaken(count, options=""):
    load = "*CLOAD,AMPLITUDE=WAVE\nXMAX,2,0.1\n"
    procedure = f"*DYNAMIC,DIRECT{options}\n{0.6 / count},0.6"
    return lambda left, right: step(CLAMP * left + load * right, "", procedure)


def test_a_plastic_load_that_rises_and_falls_is_followed_unasked(tmp_path):
    def steps(left, right):
        pull = "*CLOAD,AMPLITUDE=WAVE\nXMAX,1,2\n" * right
        return step(CLAMP * left + pull, "", "*STATIC\n0.25,1,1e-5,0.25")

    case, reference = halves(tmp_path, "CPE4", steps, PLASTIC, UP_AND_DOWN)
    result = seamline.run(case)
    assert result.steps == 4
    assert_matches(result, reference, 2e-5)
    at_once = seamline.run({**case, "steps": {"kind": "load", "count": 1}})
    assert difference(at_once, reference) > 0.05
    assert codes(at_once) == {"coarse-steps"}


def test_loads_and_supports_carry_over_between_divided_steps(tmp_path):
    def steps(left, right):
        halved = "*STATIC\n1,2,1e-5,1"
        first = step(CLAMP * left + WEIGHT + "*CLOAD\nXMAX,1,1\n" * right, "", halved)
        second = "*DLOAD,OP=NEW\nTOP,P3,0.1\n*TEMPERATURE\nALL,25\n"
        return first + step(second + "*BOUNDARY\nXMAX,2,2,0.01\n" * right, "", halved)

    material = ELASTIC + "*EXPANSION\n1e-3\n"
    case, reference = halves(tmp_path, "CPE4", steps, material, WARM)
    whole_steps = seamline.run(case)
    assert whole_steps.steps == 2
    assert_matches(whole_steps, reference)
    assert_matches(seamline.run({**case, "steps": {"kind": "load", "count": 4}}), reference)
    assert codes(whole_steps) == set()


@pytest.mark.parametrize("dirichlet", ["Left", "Right"])
def test_transient_heat_takes_the_increments_that_ccx_would(tmp_path, dirichlet):
    def steps(left, right):
        loads = "*FILM\nTOP,F3,5,4\n*DFLUX,AMPLITUDE=WAVE\nBODY,BF,30\n"
        return step("*BOUNDARY\nXMIN,11,11,50\n" * left + loads, "", "*HEAT TRANSFER\n0.15,1")

    case, reference = halves(tmp_path, "CPE8", steps, STORING, UP_AND_DOWN + WARM, dirichlet)
    result = seamline.run(case)
    assert [record.time for record in result.history if record.iteration == 1] == pytest.approx(
        [0.15, 0.3, 0.525, 0.8625, 1]
    )
    assert_matches(result, reference)
    assert codes(result) == set()


def test_restarted_dynamics_equals_one_long_step_at_a_linear_cost(tmp_path, jobs):
    case, reference = halves(tmp_path, "CPE8", shaken(8), ELASTIC, UP_AND_DOWN)
    result = seamline.run(case)
    assert_matches(result, reference)
    assert codes(result) == set()
    assert all(text.startswith("*RESTART,READ") for text in jobs[-6:])


def test_a_restart_keeps_the_reduced_integration(tmp_path):
    case, reference = halves(tmp_path, "C3D20R", shaken(4), ELASTIC, UP_AND_DOWN, "Right")
    result = seamline.run(case)
    assert_matches(result, reference)
    assert codes(result) == set()
    assert "Newton-Krylov" in result.choices[0]


@pytest.mark.parametrize("element", ["CAX4", "C3D8R"])
def test_dynamics_that_cannot_restart_is_repeated_unasked(tmp_path, element):
    case, reference = halves(tmp_path, element, shaken(3), ELASTIC, UP_AND_DOWN)
    result = seamline.run(case)
    assert_matches(result, reference)
    assert codes(result) == set()


@pytest.mark.parametrize("options", ["", ",NLGEOM"])
def test_dynamics_after_a_static_preload(tmp_path, options):
    def steps(left, right):
        # Without a request for the energy, ccx refuses the undivided deck.
        preload = CLAMP * left + "*CLOAD\nXMAX,1,0.1\n" * right + "*EL FILE\nENER\n"
        return step(preload, options) + shaken(4)(False, right)

    case, reference = halves(tmp_path, "CPE8", steps, ELASTIC, UP_AND_DOWN)
    result = seamline.run(case)
    assert_matches(result, reference)
    assert codes(result) == set()
    assert "gave up" not in result.choices[0]


def test_unequal_dynamic_steps_state_their_error(tmp_path):
    case, reference = halves(tmp_path, "CPE8", shaken(6), ELASTIC, UP_AND_DOWN)
    times = [0.1, 0.2, 0.3, 0.39, 0.5, 0.6]
    result = seamline.run({**case, "steps": {"kind": "time", "times": times}})
    assert codes(result) == {"unequal-steps"}
    stated = float(re.search(r"by about (\S+)\.", result.warnings[0].message)[1])
    assert stated / 20 < difference(result, reference) < 2 * stated


@pytest.mark.parametrize(
    ("material", "settings"), [(ELASTIC, {"restart": False}), (DAMPED, {})], ids=["asked", "damped"]
)
def test_dynamics_without_restarts_equals_one_long_step(tmp_path, material, settings):
    case, reference = halves(tmp_path, "CPE8", shaken(3), material, UP_AND_DOWN, **settings)
    result = seamline.run(case)
    assert_matches(result, reference)
    assert codes(result) == set()


def advance(part, number, load=0.01):
    part.begin_step(Step(0.1 * number, 0.1))
    trace = part.solve({}, {"xmax": np.full((5, 2), load)}).traces["xmax"]
    part.commit()
    return trace


def test_a_saved_state_goes_on_alike_here_and_in_another_process(tmp_path, jobs):
    text = block("CPE8", 0, 2)[0] + UP_AND_DOWN + shaken(6)(True, False)
    part, other = (built(tmp_path, text, stepping="time") for _ in range(2))
    for number in (1, 2, 3):
        advance(part, number)
    state = part.save_state()
    expected = advance(part, 4)
    advance(part, 5, load=1.0)
    for subdomain, restarts in ((part, True), (other, False)):
        subdomain.load_state(state)
        assert advance(subdomain, 4) == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())
        assert jobs[-1].startswith("*RESTART,READ") == restarts
        subdomain.close()
    assert not (tmp_path / "work").exists()


def test_a_load_that_jumps_is_named(tmp_path):
    sudden = UP_AND_DOWN.replace("0,0,", "0,1,")
    text = block("CPE8", 0, 2)[0] + sudden + shaken(6)(True, True)
    advance(part := built(tmp_path, text, stepping="time", restart=False), 1)
    assert [warning.code for warning in part.warnings()] == ["sudden-load"]


@pytest.mark.parametrize(
    ("options", "cards", "named"),
    [
        (",NLGEOM", "", "*STEP turns on NLGEOM"),
        ("", "*BOUNDARY\nMIDDLE,2,2,0.01\n", "*BOUNDARY jumps"),
        ("", "*BOUNDARY,OP=NEW\n", "*BOUNDARY is removed"),
        ("", "*TEMPERATURE\nALL,25\n", "*TEMPERATURE jumps"),
        ("", "*CLOAD,OP=NEW\n", "*CLOAD jumps"),
        ("", "*TEMPERATURE\nALL,20\n" + CLAMP, None),
    ],
)
def test_other_sudden_changes_are_named(tmp_path, options, cards, named):
    steps = step(CLAMP + "*CLOAD\nMIDDLE,1,1\n") + step(cards, options, "*DYNAMIC,DIRECT\n0.1,1")
    advance(part := built(tmp_path, block("CPE8", 0, 6)[0] + WARM + steps, stepping="time"), 10)
    messages = [warning.message for warning in part.warnings() if warning.code == "sudden-load"]
    assert [named in message for message in messages] == [True] * bool(named)


def test_the_amplitude_of_a_temperature_is_played_again_as_by_ccx(tmp_path):
    def run(again):
        def steps(left, right):
            first = step(CLAMP * left + "*TEMPERATURE,AMPLITUDE=WAVE\nALL,60\n", "", "*STATIC\n1,1")
            return first + step(again, "", "*STATIC\n0.5,0.5")

        material = ELASTIC + "*EXPANSION\n1e-3\n"
        case, reference = halves(tmp_path, "CPE4", steps, material, UP_AND_DOWN + WARM)
        result = seamline.run({**case, "steps": {"kind": "load", "count": 6}})
        assert_matches(result, reference)
        return codes(result)

    assert run("") == {"temperature-replayed"}
    assert run("*TEMPERATURE\nALL,30\n") == set()


def test_what_symmetry_makes_zero_is_no_small_field(tmp_path):
    def steps(left, right):
        return step(CLAMP * left + "*TEMPERATURE\nALL,23\n", "", "*DYNAMIC,DIRECT\n0.025,0.2")

    case, _ = halves(tmp_path, "CPE4", steps, ELASTIC + "*EXPANSION\n1e-3\n", WARM)
    assert codes(seamline.run(case)) == {"sudden-load"}


def test_a_part_that_is_cooled_only_later_floats_until_then(tmp_path):
    def steps(left, right):
        steady, held = "*HEAT TRANSFER,STEADY STATE", "*BOUNDARY\nXMIN,11,11,50\n" * left
        return step(held + "*DFLUX\nBODY,BF,30\n", "", steady) + step(
            "*FILM\nTOP,F3,5,4\n", "", steady
        )

    case, reference = halves(tmp_path, "CPE4", steps, ELASTIC, WARM)
    assert_matches(seamline.run(case), reference)


def test_a_restart_that_differs_from_one_job_is_given_up(tmp_path):
    forgetful = (
        "import pathlib, subprocess; job = pathlib.Path('job.inp'); text = job.read_text()\n"
        "job.write_text(text.replace('E-02\\n', 'E-01\\n') if ',READ' in text else text)\n"
        "subprocess.run(['ccx', 'job'])"
    )
    text = block("CPE8", 0, 2)[0] + UP_AND_DOWN + shaken(6)(True, False)
    faulty = built(tmp_path, text, stepping="time", command=[sys.executable, "-Sc", forgetful])
    sound = built(tmp_path, text, stepping="time", restart=False)
    for number in (1, 2, 3):
        assert advance(faulty, number) == pytest.approx(advance(sound, number), rel=1e-5)
    assert faulty.warnings()[-1].code == "restart-differs"


def test_offered_steps_and_the_tolerance_survive_a_resolved_case(tmp_path):
    case, _ = halves(tmp_path, "CPE4", shaken(3), ELASTIC, UP_AND_DOWN)
    loaded = seamline.load_case(case)
    again = seamline.load_case(loaded.resolved())
    assert again.schedule == loaded.schedule
    assert (again.schedule.kind, again.schedule.times) == ("time", pytest.approx([0.2, 0.4, 0.6]))
    assert again.tables.coupling.rel_tol == 2e-6
    as_released = seamline.load_case(case, {"coupling.rel_tol": 1e-8})
    assert as_released.tables.coupling.rel_tol == 1e-8
    assert as_released.fingerprint() == loaded.fingerprint()


def test_the_finest_offer_is_followed_and_every_end_is_kept():
    fine = OfferedSteps("load", [2], [2], [0.5, 1, 1.5, 2], is_path_dependent=False)
    staged = OfferedSteps("load", [1, 3], [1, 3], [1, 3], is_path_dependent=False)
    plastic = OfferedSteps("load", [1], [1], [1], is_path_dependent=True)
    assert agreed_times([fine, staged]) == ("load", pytest.approx([1 / 3, 1]))
    assert agreed_times([fine, plastic]) == ("load", [0.25, 0.5, 0.75, 1])
    in_time = OfferedSteps("time", [0.8], [0.4, 0.8], [0.4, 0.8], is_path_dependent=False)
    assert agreed_times([in_time, staged]) == ("time", [0.4, 0.8, 1, 3])
