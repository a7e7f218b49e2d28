"""Joined runs on the real library, against closed forms and undivided solves."""

import json
import shutil
import signal
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from sample_cases import wait_until

import seamline

pytestmark = pytest.mark.precice

EXAMPLES = Path(__file__).parents[2] / "adapters"
EXACT = "1 + x^2 + 3*y^2 + x*y + 1.2*t"
Y = np.linspace(0, 1, 7)
SEAM = np.column_stack([np.ones(7), Y])
ROD_SENDS = [("Rod", "Other", "Temperature"), ("Other", "Rod", "Heat-Flow")]


def exact(points, time):
    x, y = points.T[:2]
    return 1 + x**2 + 3 * y**2 + x * y + 1.2 * time


def plate(left, outer, *exchanges, formula=EXACT, **more):
    """Quadratic elements hold the formula, so any error is the coupling's."""
    table = {
        "physics": "diffusion",
        "material": {"conductivity": 1.0, "capacity": 1.0},
        "mesh": {"box": [[left, 0], [left + 1, 1]], "cells": [2, 3], "order": 2},
        "source": 1.2 - 8,
        "initial": {"temperature": formula},
        "boundary": {side: {"temperature": formula} for side in ("ymin", "ymax", *outer)},
    }
    return {"subdomain": {"Plate": table | more}, "exchange": list(exchanges)}


def exchange(sides, name, read, write, **more):
    return {"sides": sides, "mesh": f"{name}-Mesh", "read": read, "write": write} | more


def rod():
    """Steady, with unit conductance, and 0 at its far end."""
    table = {
        "physics": "diffusion",
        "material": {"conductivity": 1.0},
        "mesh": {"box": [[0], [1]], "cells": [2]},
        "boundary": {"xmin": {"temperature": 0}},
    }
    exchanged = exchange("Rod.xmax", "Rod", "Heat-Flow", "Temperature")
    return {"subdomain": {"Rod": table}, "exchange": [exchanged]}


def example(stage, folder, name):
    """A shipped case, with its files copied to where the participant's case will be."""
    shutil.copytree(EXAMPLES / folder, stage.folder / name)
    return tomllib.loads((EXAMPLES / folder / "case.toml").read_text())


def test_a_dirichlet_side_that_comes_first_writes_the_exact_flux_up_to_its_held_ends(stage):
    stage.configure([("Left", "Right", "Heat-Flux"), ("Right", "Left", "Temperature")])
    flux = 2 + Y
    law = {"base": exact(SEAM, 0) + 0.01 * flux, "rate": 1.2, "gain": -0.01}
    stage.partner("Right", SEAM, "Heat-Flux", "Temperature", start=exact(SEAM, 0), **law)
    exchanged = exchange(["Plate.xmax"], "Left", "Temperature", "Heat-Flux", sign=-1)
    joined = stage.join("Left", plate(0, ["xmin"], exchanged, theta=0.5))

    points, values = joined.field("Plate", "temperature")
    np.testing.assert_allclose(values, exact(points, 1), atol=1e-8)
    times, seen = stage.seen_by("Right")
    np.testing.assert_allclose(seen, np.tile(flux, (5, 1)), atol=1e-7)
    summary = joined.summary
    assert (joined.status, summary["status"], summary["steps"]) == (0, "converged", 4)
    assert summary["warnings"] == [] and summary["residual"] < 1e-10
    logged = np.loadtxt(stage.folder / "precice-Left-iterations.log", skiprows=1)
    assert summary["iterations"] == summary["solves"] == logged[-1, 1]
    series = ElementTree.parse(joined.out / "Plate.pvd").findall(".//DataSet")
    assert [float(entry.get("timestep")) for entry in series] == times.tolist()
    assert all((joined.out / entry.get("file")).is_file() for entry in series)


def test_a_neumann_side_subcycles_and_projects_between_separate_meshes(stage):
    stage.configure(
        [("Left", "Right", "Heat-Flux"), ("Right", "Left", "Temperature")],
        mapping="nearest-projection",
        meshes={("Right", "Heat-Flux"): "Loaded-Mesh"},
    )
    between = (SEAM[1:] + SEAM[:-1]) / 2
    stage.partner("Left", between, "Temperature", "Heat-Flux", base=-2.0)
    reading = {"sides": "xmin", "mesh": "Loaded-Mesh", "read": "Heat-Flux"}
    reading["location"] = "face-centres"
    writing = {"sides": "xmin", "mesh": "Right-Mesh", "write": "Temperature"}
    case = plate(1, ["xmax"], reading, writing, formula="1 + x^2 + 3*y^2 + 1.2*t")
    joined = stage.join("Right", case | {"steps": {"kind": "time", "size": 0.1, "end": 1}})

    times, seen = stage.seen_by("Left")
    at_nodes = 2 + 3 * Y**2 + 1.2 * times[:, None]
    np.testing.assert_allclose(seen, (at_nodes[:, 1:] + at_nodes[:, :-1]) / 2, atol=1e-9)
    assert joined.summary["solves"] == 3 * joined.summary["iterations"] > 12


def test_two_vibrating_halves_in_3d_solve_the_equations_of_the_whole(stage):
    def half(start, boundary):
        box = [[start, 0, 0], [start + 1, 0.5, 0.5]]
        return {
            "physics": "linear-elastic",
            "material": {"young": 10.0, "poisson": 0.3, "density": 1.0},
            "mesh": {"box": box, "cells": [2, 1, 1], "element": "hexahedron"},
            "body_force": {"y": "-t"},
            "boundary": boundary,
        }

    root, tip = half(0, {"xmin": {"displacement": 0}}), half(1, {})
    sends = [("Tip", "Root", "Stress"), ("Root", "Tip", "Displacement")]
    settings = {"window": 'value="0.05"', "end": 0.5, "mapping": "nearest-projection"}
    stage.configure(sends, "parallel-implicit", dimensions=3, limit=1e-9, **settings)
    loaded = exchange("xmax", "Root", "Stress", "Displacement")
    stage.start("Root", {"subdomain": {"Root": root}, "exchange": [loaded]})
    moved = exchange("xmin", "Tip", "Displacement", "Stress")
    joined = stage.join("Tip", {"subdomain": {"Tip": tip}, "exchange": [moved]})

    whole = seamline.run(
        {
            "steps": {"kind": "time", "count": 10, "end": 0.5},
            "subdomain": {"Root": root, "Tip": tip},
            "interface": [{"dirichlet": "Tip.xmin", "neumann": "Root.xmax"}],
        },
        verify=True,
    )
    assert whole.error < 1e-9
    values = joined.field("Tip", "displacement")[1]
    np.testing.assert_allclose(values, whole.fields["Tip"].values, atol=1e-8)
    assert (joined.status, joined.summary["warnings"]) == (0, [])


def test_a_multi_scheme_gives_one_subdomain_both_roles_from_an_adapter_file(stage):
    sends = [("Plate", "West", "Heat-Flux-West"), ("West", "Plate", "Temperature-West")]
    sends += [("Plate", "East", "Temperature-East"), ("East", "Plate", "Heat-Flux-East")]
    meshes = {("Plate", data): f"Plate-{data[-4:]}-Mesh" for _, _, data in sends}
    stage.configure(sends, "multi", meshes=meshes, accelerated=False)
    west = SEAM * [0, 1]
    stage.partner("West", west, "Heat-Flux-West", "Temperature-West", base=exact(west, 0), rate=1.2)
    stage.partner("East", SEAM, "Temperature-East", "Heat-Flux-East", base=-2 - Y)
    config = {
        "participant_name": "Plate",
        "precice_config_file_path": "precice-config.xml",
        "interfaces": [
            {
                "mesh_name": "Plate-West-Mesh",
                "location_names": ["xmin"],
                "read_data": [{"name": "Temperature-West"}],
                "write_data": [{"name": "Heat-Flux-West"}],
            },
            {
                "mesh_name": "Plate-East-Mesh",
                "location_names": ["xmax"],
                "location_type": "faceNodes",
                "is_received": False,
                "read_data": [{"name": "Heat-Flux-East", "flip-normal": True}],
                "write_data": [{"name": "Temperature-East"}],
            },
        ],
    }
    pytest.importorskip("preciceadapterschema").validate(config)
    (stage.folder / "adapter.json").write_text(json.dumps(config))
    joined = stage.join("Plate", {"subdomain": plate(0, [])["subdomain"]}, "adapter.json")

    points, values = joined.field("Plate", "temperature")
    np.testing.assert_allclose(values, exact(points, 1), atol=1e-9)
    np.testing.assert_allclose(stage.seen_by("West")[1][-1], Y, atol=1e-8)


def test_it_can_set_the_windows_of_an_explicit_scheme_and_write_increments(stage):
    sends = [("Bar", "Other", "DisplacementDelta"), ("Other", "Bar", "Force")]
    stage.configure(sends, "serial-explicit", window='method="first-participant"')
    stage.partner("Other", [[1, 0]], "DisplacementDelta", "Force", base=[6.0, 0.0])
    bar = {
        "physics": "linear-elastic",
        "material": {"young": 3.0, "poisson": 0.0, "density": 0},
        "mesh": {"box": [[0], [1]], "cells": [1]},
        "boundary": {"xmin": {"displacement": {"x": "t"}}},
    }
    case = {
        "steps": {"kind": "time", "times": [0.25, 0.375, 1.0]},
        "subdomain": {"Bar": bar},
        "exchange": [exchange("xmax", "Bar", "Force", "DisplacementDelta")],
        "probe": {"tip": [1.0]},
    }
    joined = stage.join("Bar", case)

    assert stage.seen_by("Other")[0].tolist() == [0, 0.25, 0.375, 1.0]
    np.testing.assert_allclose(stage.seen_by("Other")[1][1:, 0, 0], [2.25, 0.125, 0.625])
    assert joined.summary["probes"]["tip"] == pytest.approx([3.0])
    assert (joined.status, joined.summary["residual"]) == (0, None)
    assert "no test of convergence" in joined.summary["choices"][0]


@pytest.mark.program("ccx")
def test_stock_ccx_joins_in_load_steps_as_a_plane_of_its_3d_deck(stage):
    case = example(stage, "calculix-beam", "Root")
    sends = [("Other", "Root", "Pressure"), ("Root", "Other", "Displacement")]
    stage.configure(sends, "serial-explicit", window='value="1"', end=2)
    stage.partner("Other", [[40, 0], [40, 10]], "Displacement", "Pressure", rate=50.0)
    pressed = {
        "steps": {"kind": "load", "count": 2},
        "subdomain": {"Root": case["subdomain"]["Root"]},
        "exchange": [exchange("seam", "Root", "Pressure", "Displacement")],
    }
    joined = stage.join("Root", pressed)

    built_in = case["subdomain"]["Tip"] | {
        "mesh": {"box": [[0, 0, 0], [40, 10, 10]], "cells": [8, 2, 2], "element": "hexahedron"},
        "boundary": {"xmin": {"displacement": 0}, "xmax": {"pressure": 100.0}},
        "split": 2,
    }
    expected = seamline.run({"subdomain": {"Root": built_in}}).fields["Root2"].values[:, 0].min()
    assert joined.field("Root", "displacement")[1][:, 0].min() == pytest.approx(expected, 1e-5)
    np.testing.assert_allclose(stage.seen_by("Other")[1][-1, :, 0], expected, rtol=1e-4)


@pytest.mark.program("gfortran")
def test_a_fortran_program_subcycles_as_in_a_run_of_its_own(stage):
    case = example(stage, "fortran-rod", "Rod")
    sends = [("Rod", "Other", "Heat-Flow"), ("Other", "Rod", "Temperature")]
    stage.configure(sends, end=0.5, accelerated=False)
    stage.partner("Other", [[1, 0]], "Heat-Flow", "Temperature", rate=100.0)
    legacy = {"Legacy": case["subdomain"]["Legacy"]}
    exchanged = [exchange("end", "Rod", "Temperature", "Heat-Flow")]
    joined = stage.join("Rod", {"steps": case["steps"], "subdomain": legacy, "exchange": exchanged})

    # A neighbour that conducts this well hands its far end's temperature on.
    ramp = {
        "subdomain.Modern.material": {"conductivity": 1e9, "capacity": 0.0},
        "subdomain.Modern.boundary.xmax.temperature": "100 * t",
    }
    expected = seamline.run(EXAMPLES / "fortran-rod", overrides=ramp).fields["Legacy"].values
    assert expected.max() == pytest.approx(50)
    np.testing.assert_allclose(joined.field("Legacy", "temperature")[1], expected[:, 0], atol=1e-5)


def test_windows_that_end_at_the_cap_are_not_converged(stage):
    stage.configure(ROD_SENDS, cap=3, accelerated=False)
    other = stage.partner("Other", [[1, 0]], "Temperature", "Heat-Flow", base=1.0, gain=-0.9)
    joined = stage.join("Rod", rod())
    assert (joined.status, joined.summary["status"], other.returncode) == (1, "max-iterations", 0)
    assert "4 of 4 windows" in joined.errors


def test_a_partner_that_leaves_ends_the_run_and_the_earlier_windows_are_kept(stage):
    stage.configure(ROD_SENDS, "parallel-explicit")
    stage.partner("Other", [[1, 0]], "Temperature", "Heat-Flow", base=1.0, quits_at=0.5)
    joined = stage.join("Rod", rod())
    summary = joined.summary
    assert (joined.status, summary["status"], summary["steps"]) == (1, "solver-failed", 2)
    assert "Other" in summary["message"]
    assert len(ElementTree.parse(joined.out / "Rod.pvd").findall(".//DataSet")) == 2


def test_a_class_that_fails_does_not_leave_its_partner_waiting(stage):
    sends = [("Bar", "Other", "Displacement"), ("Other", "Bar", "Force")]
    stage.configure(sends, scalars=("",), substeps=True)
    other = stage.partner("Other", [[0, 0]], "Displacement", "Force", base=1.0)
    bar = {"Bar": {"solver": "spring_solver:Bar", "options": {"fault": "raise"}}}
    exchanged = exchange("left", "Bar", "Force", "Displacement")
    joined = stage.join("Bar", {"subdomain": bar, "exchange": [exchanged]})
    assert (joined.status, joined.summary["status"], other.returncode) == (1, "solver-failed", 1)
    assert "the spring broke" in joined.errors


def test_it_can_be_stopped_while_it_waits(stage):
    stage.configure(ROD_SENDS)
    process = stage.start("Rod", rod())
    wait_until(lambda: process.poll() or "primary" in (stage.folder / "Rod.log").read_text())
    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == -signal.SIGTERM


def test_it_leaves_a_summary_when_stopped_while_its_partner_hangs(stage):
    stage.configure(ROD_SENDS, "serial-explicit", end=1e6)
    other = stage.partner("Other", [[1, 0]], "Temperature", "Heat-Flow", base=1.0)
    process, out = stage.start("Rod", rod()), stage.folder / "out-Rod"
    wait_until(lambda: process.poll() or (out / "steps" / "Rod-00002.vtu").exists())
    other.send_signal(signal.SIGSTOP)
    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 128 + signal.SIGTERM
    assert json.loads((out / "summary.json").read_text())["status"] == "interrupted"
