"""What real decks hold, against one undivided run of ccx."""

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
    halves,
    step,
)
from scipy import sparse

import seamline

pytestmark = pytest.mark.program("ccx")

TIP = "*CLOAD\nXMAX,2,0.1\n"
STEADY = "*HEAT TRANSFER,STEADY STATE"


def cantilever(on_both="", options="", after=""):
    def steps(left, right):
        return step(CLAMP * left + TIP * right + on_both, options) + after * right

    return steps


def test_a_linear_pair_takes_two_jobs_a_side_and_needs_no_tolerance(tmp_path):
    case, reference = halves(tmp_path, "C3D8", cantilever())
    result = seamline.run(case, out=tmp_path / "out")
    assert_matches(result, reference, 2e-6)
    assert "Newton" in result.choices[0]
    assert result.solves <= 3
    assert codes(result) == set()


@pytest.mark.parametrize(
    ("element", "loads", "options"),
    [
        ("CPE4", "*DLOAD\nTOP,P3,1\n", ",NLGEOM"),
        ("CAX4", "*DLOAD\nTOP,P3,1\n", ""),
        ("CAX8", WEIGHT, ",NLGEOM"),
        ("CPE4", "*CLOAD,AMPLITUDE=HALF\nYMIN,1,0\n*NSET,NSET=LATE\nYMIN\n*BOUNDARY\nLATE,3\n", ""),
    ],
    ids=["following-pressure", "axisymmetric", "axisymmetric-large", "amplitude-and-late-set"],
)
@pytest.mark.parametrize("dirichlet", ["Right", "Robin"])
def test_loads_that_touch_the_interface_on_both_sides(tmp_path, element, loads, options, dirichlet):
    half = "*AMPLITUDE,NAME=HALF\n0,0,1,0.5\n"
    case, reference = halves(tmp_path, element, cantilever(loads, options), ELASTIC, half)
    if dirichlet == "Robin":
        case["coupling"] = {"transmission": "robin-robin"}
    assert_matches(seamline.run(case), reference, 2e-5)


@pytest.mark.parametrize("transmission", ["dirichlet-neumann", "robin-robin"])
def test_a_fin_with_a_film_on_both_sides_and_its_flux(tmp_path, transmission):
    def steps(left, right):
        return step("*BOUNDARY\nXMIN,11,11,100\n" * left + "*FILM\nTOP,F5,20,0.5\n", "", STEADY)

    case, reference = halves(tmp_path, "C3D8", steps)
    result = seamline.run({**case, "coupling": {"transmission": transmission}})
    assert_matches(result, reference)
    assert "Newton-Krylov" in result.choices[0]
    left = result.fields["Left"]
    near, far = (left.points[:, 0] == x for x in (0, 0.25))
    slope = (left.values[far].mean() - left.values[near].mean()) / 0.25
    assert left.point_data["heat_flux"][near, 0].mean() == pytest.approx(-3 * slope, rel=0.02)


def test_halves_that_both_float_and_their_stress(tmp_path):
    def steps(left, right):
        pull = "*CLOAD\n15,1,0.5\n215,1,1\n415,1,0.5\n*BOUNDARY\n15,2\n"
        return step("*BOUNDARY\n1,2\n201,1\n*CLOAD\n1,1,-0.5\n401,1,-0.5\n" * left + pull * right)

    result = seamline.run((found := halves(tmp_path, "CPE4", steps))[0])
    assert_matches(result, found[1])
    for field in result.fields.values():
        expected = np.tile([4, 0, 0.3 * 4, 0, 0, 0], (len(field.points), 1))
        assert field.point_data["stress"] == pytest.approx(expected, abs=1e-3)
        assert field.point_data["von_mises"] == pytest.approx(4 * 0.79**0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("cards", "modes"),
    [
        ("*EQUATION\n2\n1,1,1.,201,1,-1.\n", 2),
        ("*EQUATION\n2\n1,1,1.,201,1,-1.\n*BOUNDARY\n201,1,2\n", 0),
        ("*MPC\nBEAM,1,201\n", 3),
        ("*NODE\n900,0,0\n901,0,0\n*RIGID BODY,NSET=XMIN,REF NODE=900,ROT NODE=901\n", 3),
        (
            "*NODE\n900,0,0\n901,0,0\n*RIGID BODY,NSET=XMIN,REF NODE=900,ROT NODE=901\n"
            "*BOUNDARY\n900,1,3\n",
            1,
        ),
        ("*TRANSFORM,NSET=XMIN\n0,1,0,-1,0,0\n*BOUNDARY\nXMIN,1\n", 2),
        ("*TRANSFORM,NSET=XMIN\n0,1,0,-1,0,0\n*BOUNDARY\nXMIN,2\n", 1),
    ],
)
def test_constraints_count_among_the_supports(tmp_path, cards, modes):
    part = built(tmp_path, block("CPE4", 0, 4)[0] + cards + step(""))
    assert len(part.interface("xmax").free_modes) == modes


@pytest.mark.parametrize(
    ("cards", "options"),
    [
        ("*EQUATION\n2\n15,1,1.,45,1,-1.\n", ""),
        ("*MPC\nBEAM,15,45\n", ",NLGEOM"),
    ],
    ids=["equation", "mpc-that-turns-on-nlgeom"],
)
def test_a_floating_half_with_constraints_takes_the_values(tmp_path, cards, options):
    def steps(left, right):
        pressure = "*DLOAD\n20,P5,0.2\n21,P5,0.2\n22,P5,0.2\n"
        return cards * right + step(CLAMP * left + pressure * right, options * left)

    case, reference = halves(tmp_path, "C3D8", steps)
    assert_matches(seamline.run(case), reference)


def test_turned_axes_are_printed_in_global_ones(tmp_path):
    model = block("CPE4", 0, 4)[0] + "*NSET,NSET=INNER\n205\n"
    turned = "*TRANSFORM,NSET=INNER\n0,1,0,-1,0,0\n" + step(CLAMP + "*CLOAD\n205,1,1\n")
    fields = []
    for text in (turned, step(CLAMP + "*CLOAD\n205,2,1\n")):
        part = built(tmp_path, model + text)
        part.solve({}, {"xmax": np.zeros((3, 2))})
        fields.append(part.field().values)
    assert fields[0] == pytest.approx(fields[1], abs=1e-8)


def test_a_decks_own_loose_controls_do_not_count(tmp_path):
    def steps(left, right):
        loose = "*CONTROLS,PARAMETERS=FIELD\n0.05,1.\n"
        return step(CLAMP * left + loose + "*CLOAD\nXMAX,2,1\n" * right, ",NLGEOM")

    case, reference = halves(tmp_path, "CPE4", steps)
    assert_matches(seamline.run(case), reference)


def test_a_yielding_pair_does_not_stall_on_the_rounding_of_its_reactions(tmp_path):
    def steps(left, right):
        return step(CLAMP * left + "*BOUNDARY\nXMAX,1,1,0.04\n" * right, "", "*STATIC,DIRECT\n0.5")

    case, reference = halves(tmp_path, "CPE4", steps, PLASTIC.replace("108,", "10,"))
    assert_matches(seamline.run(case), reference, 5e-5)


def test_cards_after_the_last_step_are_ignored_with_a_warning(tmp_path):
    case, reference = halves(tmp_path, "CPE4", cantilever(after="*BOUNDARY\nXMAX,2,2\n"))
    result = seamline.run(case)
    assert_matches(result, reference)
    assert codes(result) == {"ignored-cards"}


@pytest.mark.parametrize(
    ("element", "material", "cards", "expected"),
    [
        ("CPE4", ELASTIC, "*BOUNDARY\nXMAX,1,2\n", ["interface-held"]),
        ("CPE4", ELASTIC, "*BOUNDARY\nXMAX,2\n", ["interface-held"]),
        ("CPE4", ELASTIC, "*BOUNDARY\nALL,2\n", []),
        ("CPS4", ELASTIC, "", ["plane-stress"]),
        ("CPS4", ELASTIC.replace("0.3", "0"), "", []),
        ("CPE4", ELASTIC, "*DLOAD\nBODY,NEWTON\n", ["action-at-a-distance"]),
        ("CPE4", ELASTIC, "*FILM\nTOP,F3FC,9999,10\n", ["action-at-a-distance"]),
        ("CPE4", ELASTIC, "*FILM\nTOP,F3FC,1,10\n", []),
    ],
)
def test_warnings_about_a_deck(tmp_path, element, material, cards, expected):
    part = built(tmp_path, block(element, 0, 4, material)[0] + step(CLAMP + cards))
    assert [warning.code for warning in part.warnings()] == expected


@pytest.mark.parametrize("element", ["CPE4", "CAX4"])
def test_a_full_spring_matrix_beside_a_moved_support(tmp_path, element):
    text = block(element, 0, 2)[0] + step(CLAMP + "*BOUNDARY\nYMIN,2,2,0.01\n")
    plain, sprung = built(tmp_path, text), built(tmp_path, text)
    random = np.random.default_rng(0)
    root, loads = 10 * random.normal(size=(6, 6)), random.normal(size=(3, 2))
    sprung.attach_spring("xmax", sparse.csr_array(spring := root @ root.T))
    trace = sprung.solve({}, {"xmax": loads}).traces["xmax"]
    rest = loads - (spring @ trace.ravel()).reshape(3, 2)
    assert plain.solve({}, {"xmax": rest}).traces["xmax"] == pytest.approx(trace, abs=1e-7)
    change = sprung.solve({}, {"xmax": 2 * loads}).traces["xmax"] - trace
    assert sprung.respond({}, {"xmax": loads}).traces["xmax"] == pytest.approx(change, abs=1e-7)


def test_verify_with_an_undivided_deck(tmp_path):
    case, _ = halves(tmp_path, "CPE4", cantilever())
    with pytest.raises(seamline.InputError, match=r'undivided = "whole\.inp"'):
        seamline.run(case, verify=True)
    case["subdomain"]["Left"]["undivided"] = str(whole := tmp_path / "whole.inp")
    result = seamline.run(case, verify=True)
    assert (result.verdict, codes(result)) == ("agrees", set())
    assert result.relative_error < 2e-6
    whole.write_text(whole.read_text().replace("XMAX,2,0.1", "XMAX,2,0.2"))
    result = seamline.run(case, verify=True)
    assert (result.verdict, result.relative_error) == ("differs", pytest.approx(0.5, rel=1e-4))
    whole.write_text(block("CPE4", 0, 6)[0] + step(CLAMP + TIP))
    assert "3 points of Right are no nodes" in seamline.run(case, verify=True).warnings[0].message


def test_a_deck_alone(tmp_path):
    case, reference = halves(tmp_path, "CPE4", cantilever())
    whole = {**case["subdomain"]["Left"], "deck": str(tmp_path / "whole.inp")}
    field = seamline.run({"subdomain": {"Whole": whole}}).fields["Whole"]
    assert field.values == pytest.approx(np.array([reference[*at][:2] for at in field.points]))


@pytest.mark.parametrize(("first", "expected"), [(1, []), (0.5, ["contact-pairing"])])
def test_contact_over_several_increments_is_warned_of(tmp_path, first, expected):
    contact = (
        "*SURFACE,NAME=UP\n101,S3\n*SURFACE,NAME=DOWN\n1,S1\n"
        "*CONTACT PAIR,INTERACTION=I,TYPE=SURFACE TO SURFACE\nUP,DOWN\n"
    )
    part = built(
        tmp_path, block("CPE4", 0, 4)[0] + contact + step(CLAMP, "", f"*STATIC\n{first},1")
    )
    assert [warning.code for warning in part.warnings()] == expected
