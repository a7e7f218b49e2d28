import json
import shlex

import linear_pair as pair
import pytest
from typer.testing import CliRunner

from seamline.cli import app
from seamline.errors import InputError
from seamline.studies.precice_case.comparison import compare_case

BOTH = ["First=first", "Second=second"]


@pytest.fixture
def case(linear, tmp_path, monkeypatch):
    for name, value in pair.LONE_RANK.items():
        monkeypatch.setenv(name, value)

    def write(first, second, *changes):
        folder = tmp_path / "a case"
        for name, command in (("first", first), ("second", second)):
            (folder / name).mkdir(parents=True, exist_ok=True)
            (folder / name / "run.sh").write_text(
                f"PATH=/usr/bin:$PATH {shlex.join(map(str, command))}"
            )
        linear(('directory="."', 'directory=".."'), *changes).replace(folder / "precice-config.xml")
        return folder

    return write


def solver(cpp, name):
    return [cpp, name, "../precice-config.xml", 1]


@pytest.mark.precice
@pytest.mark.program("c++")
def test_the_report_has_iterations_differences_and_failures(case, cpp):
    folder = case(solver(cpp, "First"), solver(cpp, "Second"), ('"60"', '"25"'))
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    out = folder / "results"
    arguments = ["precice-compare", str(folder), "--out", str(out)]
    arguments += [word for given in BOTH for word in ("--participant", given)]
    arguments += ["--accelerator", "auto", "--accelerator", "relaxation:rho=1"]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0, result.output
    own, auto, plain = json.loads((out / "summary.json").read_text())["runs"]
    assert [run["status"] for run in (own, auto, plain)] == ["converged", "converged", "diverged"]
    assert auto["route"] == "action" and auto["windows"] == own["windows"] == pair.WINDOWS
    assert auto["iterations"] == len(pair.shapes_read((out / "runs/1-auto/First.log").read_text()))
    assert len(auto["differences"]) == 2 and 0 < auto["difference"] < 1e-7
    assert "Shape on Second-Mesh" in result.output
    assert "Shape on Second-Mesh" in (out / "report.html").read_text()
    now = [path for path in folder.rglob("*") if path.is_file() and out not in path.parents]
    assert {path: path.read_bytes() for path in now} == before


@pytest.mark.precice
@pytest.mark.program("c++")
@pytest.mark.program("mpirun")
def test_a_python_second_and_a_first_on_several_ranks(case, cpp, tmp_path, monkeypatch):
    monkeypatch.setattr("seamline.studies.precice_case.comparison.write_report", lambda *_: None)
    python = [*pair.PYTHON_SOLVER, "../precice-config.xml", 1]
    folder = case([*pair.MPIRUN, 2, *solver(cpp, "First")], python)
    auto = compare_case(folder, BOTH, [], tmp_path / "out")[1]["runs"][1]
    assert (auto["route"], auto["status"]) == ("precice-run", "converged")
    assert len(auto["differences"]) == 2 and auto["difference"] < 1e-5


def test_a_case_that_does_not_start_ends_its_other_solver(case, tmp_path, monkeypatch):
    monkeypatch.setattr("seamline.studies.precice_case.runs._GRACE_SECONDS", 0.1)
    folder = case(["sleep", 600], ["sh", "-c", "echo no licence; exit 3"])
    for _ in range(2):  # the second replaces the first
        report, summary = compare_case(folder, BOTH, [], tmp_path / "out")
    (own,) = summary["runs"]
    assert not report.succeeded and own["status"] == "solver-failed"
    assert own["message"].startswith("Second: the program ended with exit status 3. no licence")


@pytest.mark.parametrize(
    ("participants", "accelerator", "out", "message"),
    [
        (["First=first"], "auto", "out", "Add --participant Second=FOLDER"),
        (["Frist=first"], "auto", "out", "Did you mean 'First'"),
        (["First"], "auto", "out", "First=FOLDER"),
        (["First=.."], "auto", "out", "with a run.sh"),
        (BOTH, "newton", "out", "choose from: auto"),
        (BOTH, "auto", "a case/first", "holds other files"),
    ],
)
def test_bad_input_starts_nothing(case, tmp_path, participants, accelerator, out, message):
    with pytest.raises(InputError, match=message):
        compare_case(case(["true"], ["true"]), participants, [accelerator], tmp_path / out)
    assert not (tmp_path / "out").exists()
