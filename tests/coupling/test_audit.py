"""The audit's findings from the solves of a run: the balance, and outside solvers' signs."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from fem_tables import CLAMPED, box, conductor, solid
from plate_solver import Plate
from sample_cases import ENGINES, bars, command, finish, rods, start, write_case

import seamline
from seamline.solvers.subdomain import FiniteElementSubdomain


def codes(result):
    return [warning.code for warning in result.warnings]


def neighbour(start, count=4, **boundary):
    mesh = box([start, 0], [start + 1, 1], [3, count])
    return conductor(mesh, {"conductivity": 3.0, "capacity": 2.0}, boundary=boundary)


def linked(subdomains, *pairs, **tables):
    interfaces = [dict(zip(["dirichlet", "neumann"], pair.split(), strict=True)) for pair in pairs]
    return {"subdomain": subdomains, "interface": interfaces, **tables}


def with_plate(role, plate, **coupling):
    """The plate has one side in this role, or one in each role."""
    after = neighbour(1, xmax={"temperature": 1.0})
    if role != "both":
        pair = "P.right R.xmin" if role == "dirichlet" else "R.xmin P.right"
        return linked({"P": plate, "R": after}, pair, coupling=coupling)
    parts = {"L": neighbour(-1, xmin={"temperature": "2 + y"}), "P": plate, "R": after}
    return linked(parts, "L.xmax P.left", "P.right R.xmin", coupling=coupling)


@pytest.mark.parametrize(
    ("role", "faults"),
    [
        ("dirichlet", {"reaction_sign": -1}),
        ("neumann", {"load_sign": -1}),
        ("both", {"reaction_sign": -1}),
        ("both", {"load_sign": -1}),
        ("both", {"load_sign": -1, "reaction_sign": -1}),
    ],
)
@pytest.mark.parametrize("sweep", ["serial", "parallel"])
def test_a_wrong_sign_is_found_in_the_solves_of_the_run(role, faults, sweep):
    assert codes(seamline.run(with_plate(role, Plate(source=1.0), sweep=sweep))) == []
    result = seamline.run(with_plate(role, Plate(source=1.0, **faults), sweep=sweep))
    assert codes(result) == ["negative-work"]
    assert all(key in result.warnings[0].message for key in faults)


def test_the_audit_makes_no_solve():
    class Counted(Plate):
        calls = 0

        def solve(self, dirichlet, neumann):
            self.calls += 1
            return super().solve(dirichlet, neumann)

    plate = Counted(reaction_sign=-1)
    result = seamline.run(with_plate("dirichlet", plate), "anderson")
    assert (codes(result), plate.calls) == (["negative-work"], result.iterations)


@pytest.mark.parametrize("role", ["dirichlet", "neumann", "both"])
@pytest.mark.parametrize(("noise", "tolerance"), [(1e-9, 1e-12), (1e-5, 1e-8), (1e-4, 1e-2)])
def test_noise_that_is_not_declared_is_no_wrong_sign(role, noise, tolerance):
    case = with_plate(role, Plate(far=1.0, noise=noise), rel_tol=tolerance, max_iterations=30)
    assert codes(seamline.run(case)) == []


def test_a_chain_of_black_boxes_has_no_balance_and_no_warning():
    result = seamline.run(bars(6))
    assert (result.summary()["balance"], codes(result)) == (None, [])


def test_the_balance_gives_the_load_and_its_reaction():
    ends = {"xmin": CLAMPED, "xmax": {"traction": [3.0, -1.0]}}
    beam = solid(box([0, 0], [4, 2], [6, 2]), "linear-elastic", boundary=ends, split=3)
    result = seamline.run({"subdomain": {"B": beam}, "steps": {"kind": "load", "count": 2}})
    balance = result.summary()["balance"]
    assert balance["applied"] == pytest.approx([6.0, -2.0])
    assert balance["reactions"] == pytest.approx([-6.0, 2.0])
    assert balance["misfit"] < 1e-7
    assert codes(result) == []


@pytest.mark.parametrize("theta", [0.5, 1.0])
def test_a_free_body_stores_all_that_it_is_given(theta):
    pushed = {"xmin": {"traction": [2.0, 0.0]}}
    bodies = [
        solid(box([0, 0], [2, 1], [4, 2]), "linear-elastic", {"density": 3.0}, boundary=pushed),
        neighbour(0, xmin={"flux": 2.0}),
    ]
    for body in bodies:
        steps = {"kind": "time", "count": 3, "end": 0.1}
        case = {"subdomain": {"B": body | {"split": 2, "theta": theta}}, "steps": steps}
        result = seamline.run(case)
        assert result.balance.stored[0] == pytest.approx(2.0, rel=1e-5)
        assert result.balance.applied[0] == pytest.approx(2.0)
        assert codes(result) == []


@pytest.mark.parametrize("role", ["dirichlet", "neumann"])
def test_what_an_outside_solver_puts_in_closes_the_balance(role):
    balance = seamline.run(with_plate(role, Plate(count=6))).balance
    assert balance.reactions == pytest.approx([0.75])  # 1 / (1 / 1 + 1 / 3)
    assert balance.outside == pytest.approx([-0.75])


def test_convection_is_a_reaction():
    film = {"convection": {"coefficient": 3.0, "ambient": 20.0}}
    body = neighbour(0, xmin={"flux": 2.0}, xmax=film) | {"split": 2}
    result = seamline.run({"subdomain": {"B": body}})
    assert (result.balance.applied, result.balance.reactions) == (
        pytest.approx([2.0]),
        pytest.approx([-2.0]),
    )


def test_a_solver_that_loses_heat_at_its_seam_is_found(monkeypatch):
    def leaking(self, dirichlet, neumann):
        return solve(self, dirichlet, {side: 0.8 * load for side, load in neumann.items()})

    solve = FiniteElementSubdomain.solve
    monkeypatch.setattr(FiniteElementSubdomain, "solve", leaking)
    result = seamline.run(rods(2), "anderson", verify=True)
    assert (codes(result), result.verdict) == (["imbalance", "differs"], "differs")
    assert result.balance.misfit == pytest.approx(0.2 / 1.8)
    assert result.relative_error == pytest.approx(1 / 1.8 - 0.5)


@pytest.mark.parametrize("transmission", ["dirichlet-neumann", "robin-robin"])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-8])
@pytest.mark.parametrize("level", [0.0, 300.0])
def test_a_field_without_any_flow_is_balanced(transmission, tolerance, level):
    case = rods(4, level, level, transmission=transmission, rel_tol=tolerance, sweep="parallel")
    result = seamline.run(case, "anderson", verify=True)
    assert (codes(result), result.verdict) == ([], "agrees")
    assert result.balance.misfit < 10 * tolerance


@pytest.mark.parametrize(
    ("mapping", "expected"), [("interpolation", ["uneven-transfer"]), ("auto", [])]
)
def test_a_transfer_must_carry_a_uniform_load(mapping, expected):
    parts = {
        "A": neighbour(0, 2, xmin={"temperature": 0}),
        "B": neighbour(1, 7, xmax={"temperature": 1}),
    }
    case = linked(parts, "A.xmax B.xmin")
    case["interface"][0]["mapping"] = mapping
    result = seamline.run(case)
    assert codes(result) == expected
    assert (np.ptp(result.fields["B"].values[result.fields["B"].points[:, 0] == 1]) > 0.01) == bool(
        expected
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_strict_fails_on_a_warning_which_is_printed_last(tmp_path, engine):
    plate = {"solver": "plate_solver:Plate", "options": {"reaction_sign": -1}}
    write_case(tmp_path, with_plate("dirichlet", plate))
    shutil.copy(Path(__file__).parents[1] / "plate_solver.py", tmp_path)
    ended = command("run", ".", "--strict", "--json", "--engine", engine, cwd=tmp_path)
    summary = json.loads(ended.stdout)
    assert (ended.returncode, summary["status"]) == (1, "converged")
    assert ended.stderr.splitlines()[-1].endswith(summary["warnings"][0]["message"])
    assert summary["balance"]["reactions"] == pytest.approx([-1.5])  # 1 / (1 / 3 - 1)


def test_a_users_forms_are_verified():
    small = {f"subdomain.{name}.options.cells": 3 for name in ("Left", "Right")}
    result = seamline.run("skfem-rubber", "auto", overrides=small, verify=True)
    assert (codes(result), result.verdict) == ([], "agrees")
    assert result.relative_error < 1e-5


def test_uneven_steps_and_a_changing_film_are_verified():
    film = {"convection": {"coefficient": "1 + 300 * t", "ambient": 20.0}}
    body = neighbour(0, xmax=film) | {"split": 2}
    case = {"subdomain": {"B": body}, "steps": {"kind": "time", "times": [0.001, 0.5, 0.6]}}
    result = seamline.run(case, verify=True)
    assert (codes(result), result.verdict) == ([], "agrees")


@pytest.mark.parametrize(("options", "status"), [((), 0), (("--strict",), 1)])
def test_every_participant_hears_of_the_warnings(tmp_path, options, status):
    case = rods(2) | {"steps": {"kind": "time", "count": 1, "end": 1.0}}
    for theta, table in zip((0.5, 1.0), case["subdomain"].values(), strict=True):
        table["theta"], table["material"]["capacity"] = theta, 1.0
    write_case(tmp_path, case)
    started = [start("participant", ".", name, *options, cwd=tmp_path) for name in ("P1", "P2")]
    for ended in [finish(process) for process in started]:
        assert ended.returncode == status
        assert ended.stderr.splitlines()[-1].startswith("warning [unequal-theta]")
