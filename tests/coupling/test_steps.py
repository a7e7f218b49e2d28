"""Load and time steps, cut-back, and resuming."""

import csv
import json
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from sample_cases import (
    ENGINES,
    bars,
    blocks,
    command,
    interface_vector,
    start,
    wait_until,
    write_case,
)
from spring_solver import Bar

import seamline


def loaded_in_steps(count=3, **coupling):
    return blocks(3, clamped=True, pull=0.6, **coupling) | {
        "steps": {"kind": "load", "count": count}
    }


class Ramped(Bar):
    """Pulls by the load factor, and fails on a long step or past a limit."""

    def __init__(self, longest=1.0, limit=1.0):
        super().__init__(1)
        self.longest, self.limit, self.reached = longest, limit, []

    def begin_step(self, step):
        self.step, self.support = step, step.time

    def solve(self, dirichlet, neumann):
        if self.step.size > self.longest or self.step.time > self.limit:
            raise seamline.SolverError("too much")
        return super().solve(dirichlet, neumann)

    def commit(self):
        self.reached.append(self.step.time)


def ramped(solver, **steps):
    return bars(2) | {"subdomain": {"P1": Bar(), "P2": solver}, "steps": {"kind": "load", **steps}}


def test_each_step_starts_aitken_from_the_configured_factor():
    result = seamline.run(loaded_in_steps(2), "aitken:rho=0.3,diagonal=false")
    firsts = [record.diagnostics["factor"] for record in result.history if record.iteration == 1]
    assert firsts == [[0.3], [0.3]]


def test_a_failed_step_is_cut_back():
    solver = Ramped(longest=0.3)
    result = seamline.run(ramped(solver, count=2))
    assert (result.status, result.steps, solver.reached) == ("converged", 2, [0.25, 0.5, 0.75, 1])
    assert interface_vector(result) == pytest.approx([0.5])


def test_later_steps_are_not_run_after_one_fails():
    solver = Ramped(limit=0.5)
    result = seamline.run(ramped(solver, count=4, max_cutbacks=2))
    assert (result.status, result.steps, solver.reached) == ("solver-failed", 2, [0.25, 0.5])
    assert result.message.startswith("step 3 of 4")


@pytest.mark.parametrize("engine", ENGINES)
def test_earlier_steps_are_kept_when_one_does_not_converge(engine, tmp_path):
    case = loaded_in_steps(4, accelerator="relaxation", max_iterations=2)
    case["steps"]["max_cutbacks"] = 0
    case["subdomain"]["P3"]["boundary"]["xmax"]["displacement"]["x"] = "max(t - 0.5, 0)"
    result = seamline.run(case, engine=engine, out=tmp_path)
    assert (result.status, result.steps) == ("max-iterations", 2)
    listed = ElementTree.parse(tmp_path / "P1.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in listed] == [0, 0.25, 0.5]
    assert all("displacement" in meshio.read(tmp_path / e.get("file")).point_data for e in listed)


def test_history_reuse_and_prediction_make_later_steps_cheaper():
    result = seamline.run(loaded_in_steps(12), "auto:tangents=false", verify=True)
    counts = np.bincount([record.step for record in result.history])[1:]
    assert result.error < 1e-7
    assert counts[-4:].max() <= counts[0] / 3


class Stop(seamline.Observer):
    def __init__(self, step):
        self.step = step

    def on_record(self, record):
        if (record.step, record.iteration) == (self.step, 2):
            raise KeyboardInterrupt


@pytest.mark.parametrize(
    "spec",
    [
        "auto",
        "auto:tangents=false,coarse=true",
        "anderson",
        pytest.param("precice-iqn-ils", marks=pytest.mark.precice),
    ],
)
def test_resuming_gives_the_uninterrupted_run(spec, tmp_path):
    case = loaded_in_steps(5, accelerator=spec, engine="embedded", sweep="two-colour")
    whole = seamline.run(case)
    with pytest.raises(KeyboardInterrupt):
        seamline.run(case, out=tmp_path, observer=Stop(4))
    resumed = seamline.run(case, out=tmp_path, resume=True)
    assert whole.converged and resumed.converged
    assert (resumed.iterations, resumed.solves) == (whole.iterations, whole.solves)
    assert interface_vector(resumed) == pytest.approx(interface_vector(whole), abs=1e-10)
    again = seamline.run(case, out=tmp_path, resume=True)
    assert again.iterations == whole.iterations
    assert again.summary()["reactions"] == resumed.summary()["reactions"] != {}
    assert again.fields["P2"].values == pytest.approx(whole.fields["P2"].values, abs=1e-10)


@pytest.mark.parametrize("engine", ENGINES)
def test_resuming_after_kill_9(engine, tmp_path):
    case = blocks(2, pull=0.0, accelerator="auto:tangents=false")
    case["steps"] = {"kind": "time", "count": 60, "end": 6.0}
    for table in case["subdomain"].values():
        table["material"]["density"] = 500.0
    case["subdomain"]["P2"]["boundary"]["xmax"]["displacement"]["x"] = "0.1 * sin(t)**2"
    whole = seamline.run(case)
    arguments = "run", write_case(tmp_path, case), "--engine", engine, "--out", "out", "--json"
    process = start(*arguments, cwd=tmp_path)
    wait_until((tmp_path / "out/steps/P1-00005.vtu").exists)
    process.kill()
    process.communicate()
    assert not (tmp_path / "out/summary.json").exists()
    resumed = command(*arguments, "--resume", cwd=tmp_path)
    assert "resuming after step" in resumed.stderr
    assert json.loads(resumed.stdout)["iterations"] == whole.iterations
    with (tmp_path / "out/history.csv").open() as history:
        assert [int(row["step"]) for row in csv.DictReader(history)] == [
            r.step for r in whole.history
        ]
    final = meshio.read(tmp_path / "out/P1.vtu").point_data["displacement"][:, :2]
    assert final == pytest.approx(whole.fields["P1"].values, abs=1e-10)


def test_resuming_refuses_a_changed_case_and_loses_nothing(tmp_path):
    seamline.run(loaded_in_steps(), out=tmp_path)
    before = (tmp_path / "summary.json").read_text()
    with pytest.raises(seamline.InputError, match=r"changed in subdomain\.P2\.material\.young"):
        seamline.run(
            loaded_in_steps(),
            overrides={"subdomain.P2.material.young": 9},
            out=tmp_path,
            resume=True,
        )
    assert (tmp_path / "summary.json").read_text() == before


def test_damaged_and_newer_checkpoints_are_refused(tmp_path):
    np.savez(tmp_path / "checkpoint.npz", format=99)
    with pytest.raises(seamline.InputError, match="format 99"):
        seamline.run(loaded_in_steps(), out=tmp_path, resume=True)
    (tmp_path / "checkpoint.npz").write_bytes(b"PK\x03\x04 and no more")
    with pytest.raises(seamline.InputError, match="damaged"):
        seamline.run(loaded_in_steps(), out=tmp_path, resume=True)
