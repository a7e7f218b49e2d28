"""A step size for each subdomain: its order, its energy, and the ways to run it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from sample_cases import REMOTE_ENGINES, bars, interface_vector, rods

import seamline
from seamline import InputError, InterfaceMesh, Response
from seamline.coupling.steps import Observer
from seamline.coupling.subdomain import Field
from seamline.coupling.substeps.subdomain import Substepped

EXAMPLES = Path(__file__).parents[2] / "adapters"
SHAPE = "(1 + x + x^2)"
ROLES = ["Left", "Right"]
"""Left takes the values, and Right the loads."""


def pair(count, end, fine, left, right, substeps=4, **coupling):
    tables = {"Left": left, "Right": right}
    if isinstance(tables[fine], dict):
        tables[fine] = tables[fine] | {"substeps": substeps}
    return {
        "coupling": {"rel_tol": 1e-11} | coupling,
        "steps": {"kind": "time", "count": count, "end": end},
        "subdomain": tables,
        "interface": [{"dirichlet": "Left.xmax", "neumann": "Right.xmin"}],
    }


def manufactured(physics, count, fine, cells=2, **coupling):
    """Quadratic elements hold SHAPE * sin(3 t + 1), so all of the error is in time."""
    exact, rate = f"{SHAPE} * sin(3*t + 1)", f"3 * {SHAPE} * cos(3*t + 1)"

    def part(start, outer):
        mesh = {"box": [[start], [start + 1]], "cells": [cells], "order": 2}
        if physics == "heat":
            return {
                "physics": "diffusion",
                "material": {"conductivity": 1.0, "capacity": 1.0},
                "mesh": mesh,
                "theta": 0.5,
                "source": f"{rate} - 2 * sin(3*t + 1)",
                "initial": {"temperature": exact},
                "boundary": {outer: {"temperature": exact}},
            }
        return {
            "physics": "linear-elastic",
            "material": {"young": 1.0, "poisson": 0.0, "density": 1.0},
            "mesh": mesh,
            "body_force": [f"-9 * {exact} - 2 * sin(3*t + 1)"],
            "initial": {"displacement": [exact], "velocity": [rate]},
            "boundary": {outer: {"traction": [f"{-1 if start == 0 else 5} * sin(3*t + 1)"]}},
        }

    return pair(count, 1.0, fine, part(0, "xmin"), part(1, "xmax"), **coupling)


def error_of(result):
    assert result.converged and not result.warnings, (result.message, result.warnings)
    return max(
        np.abs(f.values - (1 + f.points + f.points**2) * np.sin(4)).max()
        for f in result.fields.values()
    )


@pytest.mark.parametrize("fine", ROLES)
@pytest.mark.parametrize(("physics", "cells"), [("heat", 40), ("dynamics", 2)])
def test_a_manufactured_solution_converges_at_second_order(physics, cells, fine):
    errors = [error_of(seamline.run(manufactured(physics, n, fine, cells))) for n in (16, 32)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


class Chain:
    """Masses and springs, by Newmark's method as it is usually written: with end values."""

    def __init__(self, start, cells, pulse):
        self.x = np.linspace(start, start + 1, cells + 1)
        links = np.diff(np.eye(cells + 1), axis=0)
        self.stiffness = cells * links.T @ links
        self.mass = np.diag(np.abs(links).sum(axis=0) / (2 * cells))
        values = pulse(self.x)
        acceleration = np.linalg.solve(self.mass, -self.stiffness @ values)
        self.state = self.trial = np.array([values, 0 * values, acceleration])
        self.node = 0 if start else cells

    def interface(self, side):
        return InterfaceMesh([[1.0]])

    def begin_step(self, step):
        self.size = step.size

    def solve(self, dirichlet, neumann):
        (u, v, a), size, node = self.state, self.size, self.node
        coasting = u + size * v + size**2 / 4 * a
        matrix, load = self.mass + size**2 / 4 * self.stiffness, -self.stiffness @ coasting
        load[node] += np.sum(list(neumann.values()))
        for value in dirichlet.values():
            matrix[node] = np.eye(len(u))[node]
            load[node] = (value.item() - coasting[node]) * 4 / size**2
        new = np.linalg.solve(matrix, load)
        self.trial = np.array([coasting + size**2 / 4 * new, v + size / 2 * (a + new), new])
        force = self.mass[node] @ new + self.stiffness[node] @ self.trial[0]
        return Response(
            {side: [[self.trial[0, node]]] for side in neumann},
            {side: [[force]] for side in dirichlet},
            magnitude=np.abs(self.trial[0]).max(),
        )

    def commit(self):
        self.state = self.trial

    def save_state(self):
        return {"state": self.state}

    def load_state(self, state):
        self.state = state["state"]

    def field(self):
        return Field("displacement", self.x[:, None], {}, self.trial[0][:, None])

    def energy(self):
        u, v, _ = self.state
        return (u @ self.stiffness @ u + v @ self.mass @ v) / 2


def pulse(x):
    return np.where(abs(x - 0.4) < 0.3, np.cos((x - 0.4) * np.pi / 0.6) ** 4, 0.0)


def chains(count, end, fine, cells=8):
    parts = {"Left": Chain(0, cells, pulse), "Right": Chain(1, cells, pulse)}
    served = parts | {fine: Substepped(parts[fine], 4)}
    return list(parts.values()), pair(count, end, fine, *served.values())


@pytest.mark.parametrize("fine", ROLES)
def test_a_class_with_end_values_keeps_its_order_and_its_energy(fine):
    errors = []
    for count in (40, 80):
        (left, right), case = chains(count, 1.0, fine, cells=4)
        start, energy = np.r_[left.state[0], right.state[0, 1:]], left.energy() + right.energy()
        result = seamline.run(case)
        assert result.converged and not result.warnings
        assert left.energy() + right.energy() == pytest.approx(energy, rel=1e-8)
        # The whole chain's modes are cosines.
        modes = np.cos(np.pi / 8 * np.outer(np.arange(9), np.arange(9)))
        frequencies = 8 * np.sin(np.pi / 16 * np.arange(9))
        exact = modes @ (np.cos(frequencies) * np.linalg.solve(modes, start))
        errors.append(np.abs(np.r_[left.state[0], right.state[0, 1:]] - exact).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


class Energies(Observer):
    """Of bars with linear elements, from the states that a checkpoint would hold."""

    def __init__(self):
        self.rows = []

    def on_step(self, simulation):
        row = []
        for state in simulation.save_state()["subdomains"].values():
            u, v = state["values"], state["velocity"]
            length = 1 / (len(u) - 1)
            kinetic = length / 6 * (v[1:] ** 2 + v[1:] * v[:-1] + v[:-1] ** 2).sum()
            row.append(kinetic + (np.diff(u) ** 2).sum() / (2 * length))
        self.rows.append(row)


def wave(fine, count):
    def bar(start, cells, outer):
        return {
            "physics": "linear-elastic",
            "material": {"young": 1.0, "poisson": 0.0, "density": 1.0},
            "mesh": {"box": [[start], [start + 1]], "cells": [cells]},
            "initial": {"displacement": ["(abs(x - 0.4) < 0.3) * cos((x - 0.4) * pi / 0.6)^4"]},
            "boundary": {outer: {"displacement": 0}},
        }

    cells = {"Left": 20, "Right": 20, fine: 80}
    return pair(
        count, count / 20, fine, bar(0, cells["Left"], "xmin"), bar(1, cells["Right"], "xmax")
    )


@pytest.mark.parametrize(("fine", "count"), [("Left", 200), ("Right", 250)])
def test_a_wave_keeps_its_energy_through_1000_substeps_across_the_seam(fine, count):
    energies = Energies()
    result = seamline.run(wave(fine, count), observer=energies)
    assert result.converged and not result.warnings
    left, right = np.transpose(energies.rows)
    assert right[0] < 1e-6 * left[0] and right.max() > 0.9 * left[0]
    np.testing.assert_allclose(left + right, left[0] + right[0], rtol=1e-8)


@pytest.mark.parametrize("fine", ROLES)
def test_no_heat_is_lost_between_unlike_meshes_and_steps(fine):
    def plate(start, cells):
        return {
            "physics": "diffusion",
            "material": {"conductivity": 1.0, "capacity": 1.0},
            "mesh": {"box": [[start, 0], [start + 1, 1]], "cells": [2, cells]},
            "theta": 0.5,
            "source": "4 * y * t" if start else 0.0,
        }

    case = pair(5, 1.0, fine, plate(0, 3), plate(1, 2), connect="auto") | {"interface": []}
    result = seamline.run(case)
    heat = 0.0
    for field in result.fields.values():
        cells = field.cells["triangle"]
        heat += field.values[cells].mean()
    assert heat == pytest.approx(1.0, rel=1e-9) and not result.warnings


@pytest.mark.parametrize("fine", ["P1", "P2"])
def test_load_steps_reach_the_same_equilibrium(fine):
    case = rods(2, left=1.0, right=3.0) | {"steps": {"kind": "load", "count": 2}}
    result = seamline.run(case, overrides={f"subdomain.{fine}.substeps": 3})
    assert interface_vector(result) == pytest.approx([2.0])


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
def test_every_engine_gives_the_same_answer(engine):
    case = manufactured("dynamics", 3, "Left")
    case["subdomain"]["Right"]["substeps"] = 2
    expected, result = seamline.run(case), seamline.run(case, engine=engine)
    assert result.iterations == expected.iterations
    for name, field in expected.fields.items():
        np.testing.assert_allclose(result.fields[name].values, field.values, rtol=1e-12)


class Crash(Observer):
    def on_step(self, simulation):
        if simulation.steps_done == 2:
            raise ZeroDivisionError


@pytest.mark.parametrize("fine", ROLES)
def test_a_resumed_run_ends_as_an_unbroken_one(fine, tmp_path):
    case = manufactured("heat", 4, fine)
    with pytest.raises(ZeroDivisionError):
        seamline.run(case, out=tmp_path, observer=Crash())
    resumed, whole = seamline.run(case, out=tmp_path, resume=True), seamline.run(case)
    assert resumed.solves == whole.solves
    np.testing.assert_allclose(resumed.fields[fine].values, whole.fields[fine].values, rtol=1e-12)


def test_interface_newton_and_a_black_box_agree():
    case = manufactured("dynamics", 4, "Left")
    newton, black_box = seamline.run(case, "newton"), seamline.run(case, "anderson")
    assert newton.linear_solves > 0 and newton.iterations <= 3 * 4
    assert error_of(newton) == pytest.approx(error_of(black_box), rel=1e-7)


@pytest.mark.program("gfortran")
def test_a_legacy_program_with_substeps_comes_closer_to_short_steps_throughout(tmp_path):
    folder = shutil.copytree(EXAMPLES / "fortran-rod", tmp_path / "rod")

    def temperatures(**overrides):
        changes = {key.replace("_", "."): value for key, value in overrides.items()}
        result = seamline.run(folder, overrides=changes)
        assert result.converged and not result.warnings
        return result.fields["Legacy"].values

    short = temperatures(steps_count=40)
    both = temperatures(subdomain_Legacy_substeps=4, subdomain_Modern_substeps=4)
    assert np.abs(both - short).max() < 0.4 * np.abs(temperatures() - short).max()


def test_a_class_whose_inertia_goes_unnoticed_is_warned_of():
    def run(scheme):
        (left, _), case = chains(30, 1.5, "Left")
        left.field = lambda: None
        case["subdomain"]["Left"] = Substepped(left, 4, scheme)
        return [warning.code for warning in seamline.run(case).warnings]

    assert "substep-scheme" in run(None)
    assert run("trapezoidal") == []


@pytest.mark.parametrize(
    ("case", "value", "verify", "words"),
    [
        (rods(2), 4, False, "steady case"),
        (bars(2) | {"steps": {"kind": "load", "count": 2}}, 4, False, "save and load"),
        (rods(2) | {"steps": {"kind": "load", "count": 2}}, 4, True, "one step size"),
        (rods(2), 0, False, "substeps"),
        (rods(2), 2.5, False, "substeps"),
        (rods(2), {"count": 2, "scheme": "trapezium"}, False, "trapezoidal"),
    ],
)
def test_refusals(case, value, verify, words):
    with pytest.raises(InputError, match=words):
        seamline.run(case, overrides={"subdomain.P1.substeps": value}, verify=verify)
