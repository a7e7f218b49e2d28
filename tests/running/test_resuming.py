"""A resumed run keeps the finished steps only while they hold for the case."""

import os
import shutil
from pathlib import Path

import pytest
from sample_cases import interface_vector, write_case
from tank import Tank, level_after, tanks

import seamline
from seamline.running.output.checkpoint import read_checkpoint, write_checkpoint

TESTS = Path(__file__).parents[1]
STORED = TESTS / "case/stored"
FOUR = {"count": 4, "end": 1.0}


def resumed(case, out, **overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return seamline.run(case, out=out, resume=True, overrides=keys)


def append(path, text="\n"):
    path.write_text(path.read_text() + text)


@pytest.mark.parametrize(
    "change",
    [
        {"steps__output_every": 3, "steps__max_cutbacks": 2},
        {"coupling__max_iterations": 500, "coupling__rel_tol": 1e-7},
        {"coupling__accelerator": "aitken", "interface__0__initial": 9.0},
        {"coupling__sweep": "parallel"},
    ],
)
def test_a_later_end_and_harmless_changes_go_on(change, tmp_path):
    first = seamline.run(tanks(FOUR), out=tmp_path)
    result = resumed(tanks({"count": 8, "end": 2.0}), tmp_path, **change)
    assert (result.status, result.steps) == ("converged", 8)
    assert result.history[first.iterations].step == 5
    assert interface_vector(result) == pytest.approx([level_after([n / 4 for n in range(1, 9)])])


def test_a_step_that_an_earlier_end_cut_short_is_kept(tmp_path):
    seamline.run(tanks({"size": 0.4, "end": 1.0}), out=tmp_path)
    for end in (1.4, 2.0):
        result = resumed(tanks({"size": 0.4, "end": end}), tmp_path)
    times = [0.4, 0.8, 1.0, 1.2, 1.4, 1.6, 2.0]
    assert interface_vector(result) == pytest.approx([level_after(times)])


def test_the_cap_says_how_to_go_on_and_a_higher_one_does(tmp_path):
    case = tanks({"times": [1e-3, 2e-3, 1e3]}) | {
        "coupling": {"accelerator": "relaxation:rho=0.75"}
    }
    stopped = seamline.run(case, out=tmp_path, overrides={"coupling.max_iterations": 6})
    assert (stopped.status, stopped.steps) == ("max-iterations", 2)
    assert f"saved in {tmp_path} up to step 2; raise coupling.max_iterations" in stopped.message
    assert resumed(case, tmp_path).iterations == seamline.run(case).iterations


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"steps__end": 2.0}, "end at other times"),
        ({"steps__end": 0.5, "steps__count": 2}, "has reached 1"),
        ({"steps__kind": "load"}, r"steps\.kind"),
        ({"coupling__rel_tol": 1e-10}, r"coupling\.rel_tol"),
        ({"subdomain__Fed__options__seconds": 1e-9}, r"Fed\.options\.seconds"),
    ],
)
def test_a_change_to_the_finished_steps_is_refused(change, said, tmp_path):
    seamline.run(tanks(FOUR), out=tmp_path)
    with pytest.raises(seamline.InputError, match=said):
        resumed(tanks(FOUR), tmp_path, **change)


@pytest.mark.parametrize("edited", ["tank.py", "laws/heat.py", "laws/units.py", "table.csv"])
def test_an_edited_module_or_data_file_is_refused_by_name(edited, tmp_path):
    case = write_case(tmp_path / "case", tanks(FOUR, table="table.csv"))
    (case / "laws").mkdir()
    append(Path(shutil.copy(TESTS / "tank.py", case)), "\ndef late():\n    from laws import heat\n")
    (case / "laws/heat.py").write_text("from . import units")
    for name in ("laws/units.py", "table.csv", "unused.py"):
        (case / name).touch()
    seamline.run(case, out=tmp_path / "out")
    append(case / "unused.py")
    assert resumed(shutil.copytree(case, tmp_path / "moved"), tmp_path / "out").converged
    append(case / edited)
    with pytest.raises(seamline.InputError, match=f"changed in the file {edited}"):
        resumed(case, tmp_path / "out")


def test_a_file_that_the_run_itself_changes_is_no_input(tmp_path):
    (diary := tmp_path / "diary").touch()
    case, observer = tanks(FOUR, table=str(diary)), seamline.Observer()
    observer.on_record = lambda record: append(diary)
    seamline.run(case, out=tmp_path / "out", observer=observer)
    assert resumed(case, tmp_path / "out").converged


@pytest.fixture
def outside(tmp_path):
    return shutil.copytree(STORED / "outside", tmp_path / "case")


def test_a_released_run_resumes_and_then_knows_programs_and_includes(outside, tmp_path):
    out = shutil.copytree(STORED / "format-1-outside", tmp_path / "out")
    result = resumed(outside, out, subdomain__Lump__timeout=99.0)
    assert interface_vector(result) == pytest.approx([1 - (8 / 9) ** 4])
    assert (out / "Wedge.pvd").read_text().count("DataSet") == 4
    for name in ("lump.py", "nodes.inp"):
        append(outside / name)
        with pytest.raises(seamline.InputError, match=f"the file {name}"):
            resumed(outside, out)


def test_a_program_on_the_path_is_an_input(outside, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{outside}{os.pathsep}{os.environ['PATH']}")
    change = {"subdomain__Lump__command": ["lump.py"], "steps__count": 1}
    assert resumed(outside, tmp_path / "out", **change).converged
    append(outside / "lump.py")
    with pytest.raises(seamline.InputError, match=r"the file lump\.py"):
        resumed(outside, tmp_path / "out", **change)


def test_a_key_that_a_checkpoint_predates_takes_its_default(tmp_path):
    def case():
        return tanks(FOUR) | {"subdomain": {"Fed": Tank(rate=1.0), "Idle": Tank(3.0)}}

    seamline.run(case(), out=tmp_path)
    saved = read_checkpoint(tmp_path / "checkpoint.npz")
    del saved["case"]["coupling"]["transmission"]
    write_checkpoint(tmp_path / "checkpoint.npz", saved)
    assert resumed(case(), tmp_path).steps == 4


def test_a_checkpoint_resumes_after_auto_has_come_to_choose_another_method(tmp_path):
    shutil.copytree(STORED / "format-1-black-box", tmp_path, dirs_exist_ok=True)
    saved = read_checkpoint(tmp_path / "checkpoint.npz")
    saved["case"]["coupling"]["accelerator"] = "auto"
    write_checkpoint(tmp_path / "checkpoint.npz", saved)
    result = seamline.run(STORED, "auto", out=tmp_path, resume=True, verify=True)
    assert (result.steps, result.linear_solves > 0) == (6, True)
    assert result.error < 1e-7
