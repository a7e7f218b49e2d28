import hashlib
import json
import shutil
import signal

import psutil
import pytest
from sample_cases import bars, command, finish, is_gone, rods, start, wait_until, write_case

from seamline import InputError
from seamline.studies.comparison.setting import comparison_plan
from seamline.studies.execution import repeat
from seamline.studies.manifest import read_manifest
from seamline.studies.study import Setup, carried_out

GATED = """
import pathlib, time
from spring_solver import Bar

class Gated(Bar):
    def solve(self, dirichlet, neumann):
        gate = pathlib.Path(self.diary).with_name("gate")
        while float(dirichlet["right"].sum()) == 0.375 and not gate.exists():
            gate.with_name("waiting").touch()
            time.sleep(0.01)
        return super().solve(dirichlet, neumann)
"""


def carry_out(case, folder, specs=("aitken",)):
    with carried_out(comparison_plan(case, specs), Setup(folder, 1)) as study:
        return study


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("original")
    carry_out(write_case(home / "case", bars(3)), home / "study")
    return home


@pytest.fixture
def manifest(original):
    return json.loads((original / "study" / "manifest.json").read_text())


def saved(manifest, folder):
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder / "manifest.json"


def test_the_manifest_holds_the_resolved_case_and_its_inputs(original, manifest):
    case = manifest["plan"]["cases"]["case"]
    solver = (original / "case" / "spring_solver.py").read_bytes()
    assert case["input_hashes"] == {"spring_solver.py": hashlib.sha256(solver).hexdigest()}
    assert case["tables"]["coupling"]["max_iterations"] == 200
    assert {"seamline", "numpy", "libprecice"} < set(manifest["versions"])
    assert manifest["threads"]["OMP_NUM_THREADS"] == "1"


def test_a_rerun_needs_no_case_file_and_has_the_same_counts(original, manifest, tmp_path):
    moved = shutil.copytree(original / "case", tmp_path / "moved")
    (moved / "case.toml").unlink()
    manifest["plan"]["cases"]["case"]["folder"] = str(tmp_path / "gone")
    with pytest.raises(InputError, match=r"spring_solver\.py is missing.*--case-folder"):
        repeat(saved(manifest, tmp_path), Setup(tmp_path / "rerun"))
    done = command("rerun", ".", "--case-folder", "moved", cwd=tmp_path)
    again = json.loads((tmp_path / "rerun" / "manifest.json").read_text())
    assert done.returncode == 0
    assert "All 1 runs have the same status and counts" in done.stdout
    assert again["counts"] == manifest["counts"]
    assert again["original"]["id"] == manifest["id"] != again["id"]


def test_a_rerun_shows_what_differs(manifest, tmp_path):
    manifest["counts"]["case aitken"]["iterations"] = 777
    manifest["versions"]["numpy"] = "1.0"
    finished = repeat(saved(manifest, tmp_path), Setup(tmp_path / "rerun"))
    tables = finished.summary()["tables"]
    assert not finished.report.succeeded
    assert "777 iterations" in tables["rerun-counts"]["rows"][0][1]
    assert [row[:2] for row in tables["rerun-setting"]["rows"]] == [["numpy", "1.0"]]


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda m: m.update(format=2), "format is 2"),
        (lambda m: m.pop("plan"), "not a study's manifest"),
        (lambda m: m["plan"].update(jobs=[]), "plan.jobs"),
        (lambda m: m["plan"].update(kind="reproduce", parts=["laplace-1d"]), "not the runs"),
        (lambda m: m["plan"].update(kind="reproduce"), "plan"),
        (lambda m: m["plan"]["jobs"][0].update(accelerator="atken"), "Did you mean 'aitken'"),
        (lambda m: m["plan"]["cases"]["case"]["tables"].pop("subdomain"), "subdomain"),
        (
            lambda m: m["plan"]["cases"]["case"]["input_hashes"].update({"spring_solver.py": "0"}),
            "has changed since the study",
        ),
    ],
)
def test_a_manifest_that_cannot_be_repeated_is_refused(manifest, tmp_path, spoil, complaint):
    spoil(manifest)
    with pytest.raises(InputError, match=rf"manifest\.json.*{complaint}"):
        repeat(saved(manifest, tmp_path), Setup(tmp_path / "rerun"))
    assert not (tmp_path / "rerun").exists()


def test_nothing_earlier_is_overwritten(original, manifest, tmp_path):
    folder = shutil.copytree(original / "study", tmp_path / "study")
    with pytest.raises(InputError, match="holds the original study"):
        repeat(folder, Setup(folder))
    second = carry_out(rods(2), folder)
    assert read_manifest(folder / "previous-1" / "manifest.json").id == manifest["id"]
    assert read_manifest(folder / "manifest.json").id == second.manifest.id != manifest["id"]
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="Choose another --out"):
        carry_out(rods(2), tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_an_interrupted_study_leaves_no_process_and_resumes(tmp_path):
    tables = bars(2, {"P1": {"diary": str(tmp_path / "diary")}})
    tables["subdomain"]["P1"]["solver"] = "gated:Gated"
    (write_case(tmp_path / "case", tables) / "gated.py").write_text(GATED)
    # T(g) = 1 - g, so the second iterate is rho: the second run waits at the gate.
    arguments = ["compare", "case", "--accelerator", "relaxation:rho=0.5,0.375", "--jobs", 1]
    process = start(*arguments, "--out", "out", cwd=tmp_path)
    wait_until((tmp_path / "waiting").exists)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert finish(process).returncode == 130
    assert workers and all(map(is_gone, workers))
    first = read_manifest(tmp_path / "out" / "manifest.json")
    (tmp_path / "gate").touch()
    (tmp_path / "diary").unlink()
    done = command(*arguments, "--out", "out", "--json", cwd=tmp_path)
    summary = json.loads(done.stdout)
    assert (first.finished, summary["id"]) == (None, first.id)
    # The residual shrinks by 1/4 from 1, to 1e-8 of T(g) = 1/2.
    assert [run["solves"] for run in summary["runs"]] == [2, 15]
    assert len((tmp_path / "diary").read_text().splitlines()) == 15
