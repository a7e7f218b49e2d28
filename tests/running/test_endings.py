"""However a run ends, its summary is true and says how to go on."""

import json
import os
import resource
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from sample_cases import (
    ENGINES,
    PRECICE,
    REMOTE_ENGINES,
    command,
    finish,
    interface_vector,
    is_gone,
    rods,
    start,
    wait_until,
    write_case,
)
from tank import level_after, tanks

import seamline
from seamline.running.output.history import read_history

DRAWS = int(os.environ.get("SEAMLINE_DRAWS", "1"))
NAMES = ("Fed", "Idle")


def written(folder, count=8, **options):
    shutil.copy(Path(__file__).parents[1] / "tank.py", folder)
    return write_case(folder, tanks({"count": count, "size": 0.1}, **options))


def summary(folder):
    return json.loads((folder / "out/summary.json").read_text())


def rows(folder):
    history = folder / "out/history.csv"
    return len(read_history(history)) if history.exists() else 0


def assert_goes_on(folder, ending, count=8):
    assert f"saved in {folder / 'out'} up to step {ending['steps']}" in ending["message"]
    assert "--resume" in ending["message"]
    notes, observer = [], seamline.Observer()
    observer.on_note = notes.append
    result = seamline.run(folder, out=folder / "out", resume=True, observer=observer)
    assert notes == [f"resuming after step {ending['steps']} of {count}"]
    exact = level_after(list(0.1 * np.arange(1, count + 1)))
    assert interface_vector(result) == pytest.approx([exact], rel=1e-6)


@pytest.mark.parametrize(("engine", "fault"), [("embedded", "abort"), ("processes", "exit")])
def test_a_crash_in_compiled_code(engine, fault, tmp_path):
    environment = os.environ | {"TANK_FAULT": fault}
    arguments = "run", written(tmp_path), "--engine", engine, "--out", "out"
    ended = command(*arguments, cwd=tmp_path, env=environment)
    assert ended.returncode != 0 and "--resume" in ended.stderr
    assert (summary(tmp_path)["status"], summary(tmp_path)["steps"]) == ("solver-failed", 3)
    assert_goes_on(tmp_path, summary(tmp_path))


@pytest.mark.parametrize(
    ("error", "status"), [(KeyError, "solver-failed"), (KeyboardInterrupt, "interrupted")]
)
def test_an_exception_passes_and_leaves_a_summary(error, status, tmp_path):
    class Failing(seamline.Observer):
        def on_record(self, record):
            if record.step == 3:
                raise error

    with pytest.raises(error):
        seamline.run(written(tmp_path), out=tmp_path / "out", observer=Failing())
    assert (summary(tmp_path)["status"], summary(tmp_path)["steps"]) == (status, 2)
    assert_goes_on(tmp_path, summary(tmp_path))


def limited(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("engine", ["embedded", PRECICE])
def test_a_full_disk(engine, tmp_path):
    arguments = "run", written(tmp_path, ballast=5000), "--engine", engine, "--out", "out", "--json"
    ended = command(*arguments, cwd=tmp_path, preexec_fn=limited(150_000))
    ending = json.loads(ended.stdout)
    assert (ended.returncode, ending["status"], ending["steps"]) == (1, "interrupted", 3)
    assert_goes_on(tmp_path, ending)


def test_a_summary_that_the_disk_refuses_is_printed(tmp_path):
    ended = command("run", written(tmp_path), "--out", "out", cwd=tmp_path, preexec_fn=limited(200))
    assert (ended.returncode, json.loads(ended.stdout)["status"]) == (1, "interrupted")
    assert f"cannot write {tmp_path / 'out'}" in ended.stderr


def by_hand(folder, engine, *options):
    arguments = "--engine", engine, "--out", "out", "--json", *options
    return [start("participant", ".", name, *arguments, cwd=folder) for name in NAMES]


@pytest.mark.parametrize("engine", REMOTE_ENGINES)
def test_a_stopped_participant_is_named_and_timed_out(engine, tmp_path):
    stopped, leader = by_hand(written(tmp_path, 400, seconds=0.02), engine, "--timeout", 7)
    wait_until((tmp_path / "out/checkpoint.npz").exists)
    stopped.send_signal(signal.SIGSTOP)
    ended = finish(leader)
    assert "waiting for Fed, quiet for" in ended.stderr
    assert ended.returncode == 1 and finish(stopped).returncode != 0
    assert "Fed gave no answer within --timeout" in summary(tmp_path)["message"]


def test_the_launcher_names_a_quiet_one_and_the_next_run_clears_up_after_its_kill(tmp_path):
    (temporary := tmp_path / "temporary" / "seamline-mine").mkdir(parents=True)
    environment = os.environ | {"TMPDIR": str(temporary.parent)}
    arguments = "run", written(tmp_path, seconds=60), "--engine", "processes", "--out", "out"
    killed = start(*arguments, cwd=tmp_path, env=environment)
    wait_until((tmp_path / "out/history.csv").exists)
    assert any("waiting for Fed, quiet for" in line for line in killed.stderr)
    killed.kill()
    finish(killed)
    assert len(list(temporary.parent.iterdir())) > 1
    ended = command(*arguments, "--timeout", 2, cwd=tmp_path, env=environment)
    assert ended.returncode == 1 and "Fed gave no answer within --timeout" in ended.stderr
    assert list(temporary.parent.iterdir()) == [temporary]


@pytest.mark.parametrize("seed", range(DRAWS))
@pytest.mark.parametrize("engine", ENGINES)
def test_killed_at_random_and_resumed_repeatedly(engine, seed, tmp_path):
    random = np.random.default_rng([seed, len(engine)])
    whole = seamline.run(written(tmp_path, 60, seconds=0.004))

    def started():
        if engine == "embedded":
            return [start("run", ".", "--out", "out", "--resume", cwd=tmp_path)]
        return by_hand(tmp_path, engine, "--resume")

    for moment in sorted(random.integers(1, whole.iterations * 3 // 4, size=2)):
        processes, before = started(), rows(tmp_path)
        wait_until(lambda moment=moment, before=before: rows(tmp_path) > max(moment, before))
        family = [child for one in processes for child in psutil.Process(one.pid).children()]
        time.sleep(random.uniform(0, 0.02))
        processes[random.integers(len(processes))].kill()
        assert all(finish(process).returncode != 0 for process in processes)
        wait_until(lambda family=family: all(map(is_gone, family)))
        assert summary(tmp_path)["status"] == "solver-failed"
    assert all(finish(process).returncode == 0 for process in started())
    history = read_history(tmp_path / "out/history.csv")
    assert [(r.step, r.residual) for r in history] == [(r.step, r.residual) for r in whole.history]
    final = seamline.run(tmp_path, out=tmp_path / "out", resume=True)
    assert interface_vector(final) == interface_vector(whole)


def test_a_run_stopped_during_set_up_leaves_no_earlier_summary_as_its_own(tmp_path):
    class Stopped:
        def interface(self, side):
            raise KeyboardInterrupt

        solve = commit = interface

    case = rods(2)
    assert seamline.run(case, out=tmp_path / "out").converged
    case["subdomain"]["P2"] = Stopped()
    with pytest.raises(KeyboardInterrupt):
        seamline.run(case, out=tmp_path / "out")
    assert summary(tmp_path)["status"] == "interrupted"
    earlier = json.loads((tmp_path / "out/previous-1/summary.json").read_text())
    assert earlier["status"] == "converged"
