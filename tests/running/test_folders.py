"""Only what seamline wrote is ever moved or removed."""

import shutil
from pathlib import Path

import pytest
from sample_cases import bars, finish, rods, start, wait_until, write_case
from spring_solver import Bar

import seamline
from seamline.studies.comparison.setting import comparison_plan
from seamline.studies.execution import run_study
from seamline.studies.study import Setup, carried_out

STORED = Path(__file__).parents[1] / "case/stored"
STEPPED = rods(2) | {"steps": {"kind": "load", "count": 2}}


def plant(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return sorted(names)


def planted(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(str(path.relative_to(folder)) for path in files if path.read_bytes() == b"mine")


def test_a_users_files_stay_through_two_runs(tmp_path):
    mine = plant(tmp_path, "steps/bracket.step", "precice-config.xml", "report.html", ".lock")
    mine += plant(tmp_path, "history.draft", "previous-1/notes", "steps/Other-00001.vtu")
    assert seamline.run(STEPPED, out=tmp_path).converged
    (tmp_path / "convergence.svg").write_text("mine")
    assert seamline.run(STEPPED, out=tmp_path).converged
    assert planted(tmp_path) == sorted([*mine, "convergence.svg"])
    for name in ("summary.json", "report-2.html", "steps/P1-00002.vtu"):
        assert (tmp_path / name).exists() and (tmp_path / "previous-2" / name).exists()


@pytest.mark.parametrize("name", ["summary.json", "P1.vtu", "steps/P2-00001.vtu", "steps"])
def test_a_users_file_with_the_name_of_a_result_is_refused_before_the_run(name, tmp_path):
    plant(tmp_path, name)
    with pytest.raises(seamline.InputError, match=f"{name} is in the way"):
        seamline.run(STEPPED, out=tmp_path)
    assert planted(tmp_path) == [name]


def test_a_released_folder_is_recognised(tmp_path):
    earlier = STORED / "format-1-outside"
    shutil.copytree(earlier, tmp_path, dirs_exist_ok=True)
    mine = plant(tmp_path, "steps/bracket.step", "precice-config.xml", "Wedge.vtu")
    assert seamline.run(STEPPED, out=tmp_path).converged
    assert planted(tmp_path) == mine
    for file in earlier.rglob("*.*"):
        moved = tmp_path / "previous-1" / file.relative_to(earlier)
        assert moved.read_bytes() == file.read_bytes()


class Scribbler(Bar):
    def __init__(self, placement, **options):
        super().__init__(**options)
        placement.work_folder.mkdir(parents=True)
        (placement.work_folder / "notes").write_text("mine")


def test_a_class_finds_no_work_folder_on_a_second_run(tmp_path):
    case = bars(2)
    case["subdomain"]["P1"]["solver"] = f"{__name__}:Scribbler"
    assert all(seamline.run(case, out=tmp_path).converged for _ in range(2))
    assert planted(tmp_path) == ["work/P1.2/notes", "work/P1/notes"]


def test_participants_leave_a_users_files_and_a_live_twin_alone(tmp_path):
    case, out = shutil.copytree(STORED / "outside", tmp_path / "case"), tmp_path / "out"
    mine = plant(out, "exchange/run-20190101/data", "exchange/Lump.draft", "logs/Lump.log")
    mine += plant(out, "work/Lump/prepared/mesh.dat", "work/Lump/restart-files/old")
    first = start("participant", case, "Lump", "--out", out, cwd=tmp_path)
    wait_until((out / "exchange/Lump.card").exists)
    log = (out / "logs/Lump-2.log").read_text().splitlines()[0]
    twin = finish(start("participant", case, "Lump", "--out", out, cwd=tmp_path))
    assert twin.returncode == 2 and "Lump is already running" in twin.stderr
    with pytest.raises(seamline.InputError, match="another run is writing"):
        seamline.run(case, out=out)
    second = start("participant", case, "Wedge", "--out", out, cwd=tmp_path)
    assert [finish(process).returncode for process in (first, second)] == [0, 0]
    assert planted(out) == sorted(mine)
    assert (out / "logs/Lump-2.log").read_text().count(log) == 1


def test_a_study_moves_its_own_files_only_even_without_their_list(tmp_path):
    out = tmp_path / "out"
    case = seamline.load_case(write_case(tmp_path / "case", bars(2)))
    mine = plant(out, "runs/notes.json", "figures/sketch.svg", "tables/prices.csv")
    run_study(comparison_plan(case, ["aitken"]), Setup(out, 1))
    shutil.rmtree(out / ".seamline")
    written = {str(path.relative_to(out)) for path in out.rglob("*.*")} - set(mine)
    with carried_out(comparison_plan(case, ["aitken"]), Setup(out, 1)):
        assert planted(out) == mine
    assert all((out / "previous-1" / name).exists() for name in written)
