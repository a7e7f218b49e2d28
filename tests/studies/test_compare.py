import csv
import json
import os

import pytest
from sample_cases import bars, blocks, command, rods, write_case

import seamline
from seamline.studies.comparison.setting import comparison_plan
from seamline.studies.execution import run_study
from seamline.studies.study import Setup, carried_out

FRAGILE = """
import os
from spring_solver import Bar

class Fragile(Bar):
    def solve(self, dirichlet, neumann):
        if float(dirichlet["right"].sum()) == 0.25:
            os._exit(7)
        return super().solve(dirichlet, neumann)
"""
MEETING = """
import os, pathlib, time
from spring_solver import Bar

class Meeting(Bar):
    def solve(self, dirichlet, neumann):
        folder = pathlib.Path(self.diary).parent
        if list(folder.glob("out/runs/*reference*.json")):  # the reference runs alone
            (folder / f"in-{os.getpid()}").touch()
            while len(list(folder.glob("in-*"))) < 2:
                time.sleep(0.01)
        return super().solve(dirichlet, neumann)
"""


def runs_of(plan, folder, jobs=1):
    with carried_out(plan, Setup(folder, jobs)) as study:
        return {job.accelerator: run for job, run in study.runs.items()}


def test_the_command_ranks_the_usual_set_and_says_what_was_not_run(tmp_path):
    write_case(
        tmp_path / "my block é", blocks(2, criterion="increment", abs_tol=1e-2, rel_tol=1e-2)
    )
    # As on a machine without pyprecice.
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['precice'] = None")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = command("compare", "my block é", "--json", cwd=tmp_path, env=environment)
    folder = tmp_path / "results" / "my block é" / "compare"
    summary = json.loads(done.stdout)
    assert done.returncode == 0
    assert summary == json.loads((folder / "summary.json").read_text())
    runs = {run["accelerator"]: run for run in summary["runs"]}
    assert f"[{len(runs)}/{len(runs)}]" in done.stderr
    assert {"auto", "aitken", "anderson", "precice-iqn-ils", "precice-iqn-imvj"} < set(runs)
    for spec, run in runs.items():
        if spec.startswith("precice-"):
            assert (run["status"], run["solves"]) == ("not run", None)
            assert "not installed" in run["message"]
        else:  # the case's loose step criterion is not the one in force
            alone = seamline.run(blocks(2), spec, verify=True)
            assert (run["status"], run["solves"]) == ("converged", alone.solves)
            assert run["error"] == pytest.approx(alone.error, rel=1e-3, abs=1e-13)
    with (folder / "tables" / "comparison.csv").open(encoding="utf-8") as file:
        solves = [int(row["solves"]) for row in csv.DictReader(file) if row["solves"]]
    assert solves == sorted(run["solves"] for run in runs.values() if run["solves"])
    with (folder / "histories.csv").open(encoding="utf-8") as file:
        assert len(list(csv.DictReader(file))) == sum(r["iterations"] or 0 for r in runs.values())
    for name in ("convergence", "cost", "field"):
        assert (folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "report.html").read_text().count('src="data:image/svg+xml') == 3
    assert json.loads((folder / "manifest.json").read_text())["versions"]["libprecice"] is None


@pytest.mark.precice
def test_precice_rows_come_from_the_library_under_the_same_test(tmp_path):
    specs = ["precice-iqn-ils", "precice-iqn-imvj:rho=0.5"]
    with carried_out(comparison_plan(rods(2), specs), Setup(tmp_path, 1)) as study:
        ils, imvj = study.runs.values()
    assert study.manifest.versions["libprecice"].startswith("3.")
    # T(g) = 1 - g. preCICE's default first factor, 0.1, leaves 0.8; a secant step ends it.
    assert ils.series("absolute_residual") == pytest.approx([1, 0.8, 0], abs=1e-12)
    assert imvj.series("absolute_residual") == pytest.approx([1, 0], abs=1e-12)
    assert ils.converged and imvj.converged


def test_a_method_that_diverges_or_crashes_does_not_stop_the_study(tmp_path):
    # T(g) = 4 (1 - g): rho 1 triples the error, and the second iterate is 4 rho.
    tables = bars(2, {"P1": {"stiffness": 4.0}, "P2": {"support": 4.0}})
    tables["subdomain"]["P1"]["solver"] = "fragile:Fragile"
    case = write_case(tmp_path / "case", tables)
    (case / "fragile.py").write_text(FRAGILE)
    plan = comparison_plan(case, ["relaxation:rho=1,0.0625,0.2"])
    diverged, crashed, fine = runs_of(plan, tmp_path / "out").values()
    assert diverged.status == "diverged"
    assert crashed.status == "crashed" and "exit status 7" in crashed.message
    assert (fine.status, fine.iterations) == ("converged", 2)
    assert fine.error == pytest.approx(0, abs=1e-12)


def test_a_run_past_the_timeout_is_stopped(tmp_path):
    case = write_case(tmp_path / "case", bars(2, {"P1": {"seconds": 600.0}}))
    plan = comparison_plan(case, ["aitken"], timeout=0.5)
    finished = run_study(plan, Setup(tmp_path / "out"))
    assert [run.status for run in finished.study.runs.values()] == ["timed out"]
    assert not finished.report.succeeded
    assert "No accelerator converged" in (tmp_path / "out" / "report.html").read_text()


def test_runs_go_side_by_side_with_one_thread_each(tmp_path):
    diary = tmp_path / "diary"
    case = write_case(tmp_path / "case", bars(2, {"P1": {"diary": str(diary)}}))
    (case / "meeting.py").write_text(MEETING)
    overrides = {"subdomain.P1.solver": "meeting:Meeting"}
    plan = comparison_plan(case, ["aitken", "anderson"], overrides, timeout=60)
    assert all(run.converged for run in runs_of(plan, tmp_path / "out", jobs=2).values())
    assert {line.split()[-1] for line in diary.read_text().splitlines()} == {"1"}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"overrides": {"coupling.criterion": "update", "coupling.abs_tol": 1.0}}, "the residual"),
        ({"timeout": 0.0}, "above 0"),
        ({"accelerators": ["aitken:memory=3"]}, "no option 'memory'"),
    ],
)
def test_bad_choices_are_refused_before_any_run(arguments, complaint):
    with pytest.raises(seamline.InputError, match=complaint):
        comparison_plan(rods(2), **arguments)


def test_a_faulty_case_ends_with_status_2(tmp_path):
    tables = rods(2)
    tables["interface"][0]["dirichlet"] = "P1.xmix"
    done = command("compare", write_case(tmp_path / "case", tables), cwd=tmp_path)
    assert done.returncode == 2
    assert "case.toml" in done.stderr and "xmix" in done.stderr
