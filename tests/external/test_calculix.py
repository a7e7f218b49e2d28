"""CalculiX subdomains against one undivided run of ccx, which the test writes and reads itself."""

import sys

import numpy as np
import pytest
from calculix_decks import (
    CELL,
    CLAMP,
    ELASTIC,
    PLASTIC,
    PULL,
    WEIGHT,
    assert_matches,
    block,
    built,
    deck,
    pair,
    step,
    undivided,
)

import seamline
from seamline.coupling.subdomain import Step
from seamline.coupling.trial import try_subdomain
from seamline.errors import InputError, MissingToolError, SolverError
from seamline.formats.fortran import number_field

pytestmark = pytest.mark.program("ccx")


def with_built_in(folder, element, dirichlet, thickness="", **settings):
    dimension = 3 if element == "C3D8" else 2
    loads = WEIGHT + "*BOUNDARY\nYMIN,3,3\n" * (dimension == 3)  # a support across the interface
    reference = undivided(folder, *block(element, 0, 7), step(CLAMP + PULL + loads))
    left = block(element, 0, 4, thickness=thickness)[0] + step(CLAMP + loads)
    right = {
        "physics": "linear-elastic",
        "material": {"young": 1000.0, "poisson": 0.3},
        "mesh": {
            "box": [[1, 0, 0][:dimension], [1.75, 0.5, 0.5][:dimension]],
            "cells": [3, 2, 2][:dimension],
            "element": "hexahedron" if dimension == 3 else "quadrilateral",
        },
        "body_force": {"y": -6.0},
        "boundary": {
            "xmax": {"displacement": dict(zip("xyz", [0.02, 0.01, 0][:dimension], strict=False))}
        },
    }
    if dimension == 3:
        right["boundary"]["ymin"] = {"displacement": {"z": 0.0}}
    return pair(deck(folder, "left", left, **settings), right, dirichlet), reference


@pytest.mark.parametrize("dirichlet", ["Left", "Right"])
@pytest.mark.parametrize("element", ["CPE4", "C3D8"])
def test_with_scikit_fem_in_both_roles(tmp_path, element, dirichlet):
    case, reference = with_built_in(tmp_path, element, dirichlet)
    assert_matches(seamline.run(case), reference)


@pytest.mark.parametrize(
    "engine", ["processes", pytest.param("precice", marks=pytest.mark.precice)]
)
def test_on_the_other_engines_in_a_folder_with_spaces_and_accents(tmp_path, engine):
    folder = tmp_path / "pièce d'essai 1"
    folder.mkdir()
    case, reference = with_built_in(folder, "C3D8", "Left")
    assert_matches(seamline.run(case, engine=engine, out=folder / "résultats"), reference)


@pytest.mark.parametrize("dirichlet", ["Left", "Right"])
def test_thickness_must_be_explained_and_is_then_divided_out(tmp_path, dirichlet):
    with pytest.raises(InputError, match=r"Left\.forces.*per-thickness"):
        seamline.run(with_built_in(tmp_path, "CPE4", dirichlet, "0.1")[0])
    case, reference = with_built_in(tmp_path, "CPE4", dirichlet, "0.1", forces="per-thickness")
    assert_matches(seamline.run(case), reference)


@pytest.mark.parametrize(
    ("element", "options", "loads"),
    [
        ("CPE8", "", WEIGHT + "*DLOAD\nTOP,P3,4\n"),
        ("C3D20", "", "*DLOAD\nTOP,P5,4\n"),
        ("CPE4", ",NLGEOM", WEIGHT),
        ("C3D8", ",NLGEOM", WEIGHT),
    ],
)
def test_a_pair_with_its_own_loads_on_the_interface(tmp_path, element, options, loads):
    pull = PULL.replace("0.0", "0.") if options else PULL
    push = "*CLOAD\nMIDDLE,2,{}\n".format
    whole = step(CLAMP + pull + loads + push(-0.3), options)
    reference = undivided(tmp_path, *block(element, 0, 7), whole)
    left = block(element, 0, 4)[0] + step(CLAMP + loads + push(-0.1), options)
    right = block(element, 4, 7)[0] + step(pull + loads + push(-0.2), options)
    case = pair(deck(tmp_path, "left", left), deck(tmp_path, "right", right))
    assert_matches(seamline.run(case), reference)


@pytest.mark.parametrize(("poisson", "tolerance"), [("0", 1e-5), ("0.3", 1e-3)])
def test_plane_stress_differs_only_by_the_change_of_thickness(tmp_path, poisson, tolerance):
    material = ELASTIC.replace("0.3", poisson)
    clamp, pull = CLAMP.replace("1,3", "1,2"), PULL.replace("XMAX,3,3\n", "")
    reference = undivided(tmp_path, *block("CPS4", 0, 7, material), step(clamp + pull + WEIGHT))
    left = deck(tmp_path, "left", block("CPS4", 0, 4, material)[0] + step(clamp + WEIGHT))
    right = deck(tmp_path, "right", block("CPS4", 4, 7, material)[0] + step(pull + WEIGHT))
    assert_matches(seamline.run(pair(left, right)), reference, tolerance)


def test_a_floating_nonlinear_piece_with_sides_in_both_roles(tmp_path):
    whole = step(CLAMP + PULL + WEIGHT, ",NLGEOM")
    reference = undivided(tmp_path, *block("CPE4", 0, 7), whole)
    pieces = {"A": (0, 2, CLAMP), "B": (2, 5, ""), "C": (5, 7, PULL)}
    tables = {
        name: deck(tmp_path, name, block("CPE4", first, last)[0] + step(own + WEIGHT, ",NLGEOM"))
        for name, (first, last, own) in pieces.items()
    }
    seams = [{"dirichlet": f"{a}.xmax", "neumann": f"{b}.xmin"} for a, b in ("AB", "BC")]
    case = {"coupling": {"rel_tol": 2e-6}, "subdomain": tables, "interface": seams}
    assert_matches(seamline.run(case), reference)


@pytest.mark.parametrize("dirichlet", ["Left", "Right"])
def test_steady_heat(tmp_path, dirichlet):
    def heat(first, last, cards):
        model, nodes = block("C3D8", first, last)
        model += "*INITIAL CONDITIONS,TYPE=TEMPERATURE\nALL,0\n"
        return model, nodes, step(cards + "*DFLUX\nTOP,BF,90\n", "", "*HEAT TRANSFER,STEADY STATE")

    cold, hot = "*BOUNDARY\nXMIN,11,11,5\n", "*BOUNDARY\nXMAX,11,11,20\n"
    reference = undivided(tmp_path, *heat(0, 7, cold + hot), key="NT")
    left, right = "".join(heat(0, 4, cold)[::2]), "".join(heat(4, 7, hot)[::2])
    case = pair(deck(tmp_path, "left", left), deck(tmp_path, "right", right), dirichlet)
    assert_matches(seamline.run(case), reference)


@pytest.mark.parametrize("material", [ELASTIC, PLASTIC], ids=["elastic", "plastic"])
def test_load_steps(tmp_path, material):
    def loads(factor):
        return f"*DLOAD\nBODY,GRAV,{3 * factor},0,-1,0\nTOP,P5,{2 * factor}\n"

    stages = [CLAMP + f"*BOUNDARY\nXMAX,2,3\nXMAX,1,1,{0.03 * f}\n" + loads(f) for f in (0.5, 1)]
    reference = undivided(tmp_path, *block("C3D8", 0, 7, material), "".join(map(step, stages)))
    left = block("C3D8", 0, 4, material)[0] + CLAMP + step(loads(1))
    right = block("C3D8", 4, 7, material)[0] + step(stages[1].removeprefix(CLAMP))
    tables = deck(tmp_path, "left", left), deck(tmp_path, "right", right)
    assert_matches(seamline.run(pair(*tables, steps={"kind": "load", "count": 2})), reference)


def test_a_plastic_bar_remembers_committed_steps_and_checkpoints(tmp_path):
    supports = "*BOUNDARY\nXMIN,1,1\nYMIN,2,2\n1,3,3\n61,3,3\n"
    text = block("C3D8", 0, 1, PLASTIC)[0] + step(supports)
    first, second = (built(tmp_path, text, stepping="load") for _ in range(2))
    shares = np.array(
        [(2 - (y != 0.25)) * (2 - (z != 0.25)) for _, y, z in first.interface("xmax").points]
    )
    pull = np.outer(shares / 16, [10 * 0.25, 0, 0])
    first.begin_step(Step(0.5, 0.5))
    first.solve({}, {"xmax": pull})
    first.commit()
    second.load_state(first.save_state())
    second.begin_step(Step(1.0, 0.5))
    left_over = second.solve({}, {"xmax": 0.1 * pull}).traces["xmax"][:, 0]
    # A stress of 10 leaves a plastic strain of (10 - 8) / 200; a stress of 1 adds 1 / 1000.
    assert left_over == pytest.approx(0.011 * CELL, rel=1e-5)
    changed = built(tmp_path, text.replace("108,", "109,"), stepping="load")
    with pytest.raises(InputError, match="has changed"):
        changed.load_state(first.save_state())


def test_a_tolerance_below_seven_digits_ends_promptly_as_stagnated(tmp_path):
    case, _ = with_built_in(tmp_path, "CPE4", "Right")
    result = seamline.run(case, overrides={"coupling.rel_tol": 1e-12})
    assert result.status == "stagnated"
    assert "noise" in result.message
    assert result.residual < 1e-5
    assert result.iterations < 25


def test_a_deck_as_people_write_it(tmp_path):
    model = block("CPE4", 0, 4)[0]
    plain = built(tmp_path, model + step(CLAMP))
    (tmp_path / "mes données").mkdir()
    long = model.replace(",0.25", ", 2.500000000000000000e-01").replace(",", " , ").lower()
    (tmp_path / "mes données" / "Mesh.inp").write_bytes(long.replace("\n", "\r\n").encode("utf-16"))
    text = (
        '*Heading\n modèle\n** note\n*include, input="mes données\\Mesh.inp"\n'
        "*Nset, nset=Ends, generate\n9, 409, 400\n*Nset, nset=Part-1.Seam\nends, 209,\n"
        "*Boundary\nymin, 1, 2\n"
    )
    text += step("*Boundary, op=New\n*Boundary\nxmin, 1, 2\n*Node Print, nset=xmax\nU\n").lower()
    odd = built(tmp_path, text, sets={"xmax": "part-1.seam"})
    assert odd.interface("xmax").points.tolist() == [[1, 0], [1, 0.5], [1, 0.25]]
    assert np.isnan(odd.interface("xmax").held).all()
    expected = plain.solve({}, {"xmax": np.ones((3, 2))}).traces["xmax"][[0, 2, 1]]
    assert odd.solve({}, {"xmax": np.ones((3, 2))}).traces["xmax"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("element", "cell_type", "cells", "modes"),
    [
        ("CPE4", "line", 2, 1),
        ("CPE8", "line3", 2, 1),
        ("C3D8", "quad", 4, 3),
        ("C3D20", "quad8", 4, 3),
    ],
)
def test_what_the_deck_tells_about_a_side(tmp_path, element, cell_type, cells, modes):
    mesh = built(tmp_path, block(element, 0, 4)[0] + step("*BOUNDARY\nYMIN,2,2,0.5\n")).interface(
        "xmax"
    )
    assert (mesh.cell_type, len(mesh.cells), len(mesh.free_modes)) == (cell_type, cells, modes)
    assert np.array_equal(mesh.held[:, 1] == 0.5, mesh.points[:, 1] == 0)
    assert np.abs(mesh.free_modes[:, :, 1]).max() < 1e-12
    area = 0.5 ** (mesh.components - 1)
    assert mesh.stiffness == pytest.approx(1000 * area / len(mesh.points))
    if cell_type in ("line3", "quad8"):
        middles = mesh.points[mesh.cells[:, 2 if cell_type == "line3" else 4]]
        assert middles == pytest.approx(mesh.points[mesh.cells[:, :2]].mean(axis=1))


def test_a_floating_neumann_side_is_found_before_solving(tmp_path):
    left = deck(tmp_path, "left", block("CPE4", 0, 4)[0] + step(CLAMP))
    right = deck(tmp_path, "right", block("CPE4", 4, 7)[0] + step(WEIGHT))
    with pytest.raises(InputError, match="Right"):
        seamline.run(pair(left, right))


@pytest.mark.parametrize("role", ["dirichlet", "neumann"])
@pytest.mark.parametrize(("element", "options"), [("CPE8", ",NLGEOM"), ("C3D8", "")])
def test_the_trial_passes(tmp_path, element, options, role):
    part = built(tmp_path, block(element, 0, 2)[0] + step(CLAMP + WEIGHT, options))
    trial = try_subdomain(part, {"xmax": role})
    assert trial.ok, trial.findings
    assert 1e-8 < trial.noise < 1e-5


@pytest.mark.parametrize(
    ("cards", "stepping", "message"),
    [
        ("*TRANSFORM,NSET=XMAX\n0,1,0,-1,0,0\n" + step(CLAMP), "steady", r"TRANSFORM acts on node"),
        (
            "*EQUATION\n2\n1,1,1.,9,1,-1.\n" + step(CLAMP),
            "steady",
            r"line \d+: \*EQUATION.* node 9",
        ),
        ("*RIGID BODY,NSET=XMAX\n" + step(CLAMP), "steady", "RIGIDBODY acts"),
        ("*SURFACE,NAME=S\nTOP,S3\n*TIE,NAME=T\nS,S\n" + step(CLAMP), "steady", "TIE acts"),
        ("*ELEMENT,TYPE=B31\n9999,9,209\n" + step(CLAMP), "steady", "ELEMENT acts"),
        ("*ELEMENT,TYPE=C3D4\n9999,1,3,201,203\n" + step(CLAMP), "steady", "only mark surfaces"),
        ("", "steady", r"has no \*STEP"),
        (step(CLAMP, "", "*BUCKLE"), "steady", r"must hold \*STATIC"),
        (step(CLAMP, "", "*DYNAMIC,EXPLICIT"), "time", r"an implicit \*DYNAMIC"),
        (step(CLAMP, "", "*DYNAMIC"), "steady", r"runs in time.*Add \[steps\]"),
        (step(CLAMP) + step("", "", "*HEAT TRANSFER"), "time", "another field"),
        (step(CLAMP) + step("*BOUNDARY\nXMAX,2,2\n"), "load", "in some steps only"),
        (step("*BOUNDARY,AMPLITUDE=A\nXMIN,1,2\n"), "load", "amplitude 'A', which is not defined"),
        (step(CLAMP, "", "*STATIC\n0.1,-1"), "load", "Give a positive one"),
        ("*STEP\n*STATIC\n" + step(CLAMP), "load", r"Add \*END STEP"),
        (step("*BOUNDARY\nXMINN,1,2\n"), "steady", "Did you mean 'XMIN'"),
        (step("*BOUNDARY\nXMIN,ENCASTRE\n"), "steady", "whole number"),
        ("*INCLUDE,INPUT=none.inp\n", "steady", "there is no file"),
        ("*INCLUDE,INPUT=part.inp\n", "steady", "include itself"),
        ("*NSET,NSET=A,GENERATE\n1,999999999\n" + step(""), "steady", "past 20,000,000"),
    ],
)
def test_refusals(tmp_path, cards, stepping, message):
    with pytest.raises(InputError, match=rf"^subdomain\.Part\.deck: .*{message}"):
        built(tmp_path, block("CPE4", 0, 4)[0] + cards, stepping=stepping)


def test_an_unknown_set_and_a_missing_program(tmp_path):
    text = block("CPE4", 0, 4)[0] + step(CLAMP)
    with pytest.raises(InputError, match="Did you mean 'XMAX'"):
        built(tmp_path, text, sides=("xmaxx",))
    with pytest.raises(MissingToolError, match="ccx_0"):
        built(tmp_path, text, command=["ccx_0"])


def test_an_error_of_ccx_is_the_cause(tmp_path):
    part = built(tmp_path, block("CPE4", 0, 4)[0].replace("MATERIAL=M", "MATERIAL=N") + step(CLAMP))
    with pytest.raises(SolverError, match=r"^ccx reports \*ERROR.*material") as caught:
        part.solve({}, {"xmax": np.ones((3, 2))})
    assert not caught.value.retryable
    assert len(list(tmp_path.glob("work/call-*/job.inp"))) == 1


def test_an_error_with_status_zero_is_a_failure(tmp_path):
    command = [sys.executable, "-S", "-c", "print(' *ERROR in umat: no data\\n Job finished')"]
    part = built(tmp_path, block("CPE4", 0, 4)[0] + step(CLAMP), command=command)
    with pytest.raises(SolverError, match=r"^ccx reports \*ERROR in umat"):
        part.solve({}, {"xmax": np.ones((3, 2))})


def test_numbers_fit_twenty_characters():
    random = np.random.default_rng(0)
    for value in random.normal(size=200) * 10.0 ** random.integers(-300, 300, 200):
        assert len(number_field(value)) <= 20
        assert float(number_field(value)) == pytest.approx(value, rel=1e-12, abs=0)
