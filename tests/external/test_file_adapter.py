"""The file adapter on a small program: a spring of stiffness 2 with a memory."""

import re
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import seamline
from seamline.coupling.subdomain import Step
from seamline.errors import InputError, MissingToolError, SolverError
from seamline.external.adapters import FileTable
from seamline.schema import Placement

SPRING = """
import os, sys, time
role, given, now = open("in").read().split()
rest = float(open("old").read()) if os.path.exists("old") else 0.0
given = float(given)
value = given if role == "D" else rest + given / 2
print("chatter")
FAULT
open("new", "w").write(repr(value))
open("out", "w").write("%r %r\\n" % (value, 2 * (value - rest)))
"""
TEMPLATE = """{{if end.dirichlet}}
D {{for end}}{{value}}{{end}}
{{else}}
N {{for end}}{{load}}{{end}}
{{end}}
{{time}}
"""
# The program, a child in its group, and a grandchild that has left for a session of its own.
FAMILY = """
if not os.fork():
    if not os.fork():
        os.setsid()
    open(sys.argv[1], "a").write("%d\\n" % os.getpid())
    time.sleep(60)
open(sys.argv[1], "a").write("%d\\n" % os.getpid())
while len(open(sys.argv[1]).readlines()) < 3:
    time.sleep(0.005)
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux adopts orphans")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mon modèle").mkdir()
    return tmp_path / "mon modèle"


def table(folder, fault="", template=TEMPLATE, side=None, **keys):
    (folder / "spring.py").write_text(SPRING.replace("FAULT", fault))
    (folder / "in.template").write_text(template)
    readers = {"trace": {"file": "out", "values": 1}, "reaction": {"file": "out", "values": 2}}
    return {
        "solver": "file",
        "command": ["{{python}}", "-S", str(folder / "spring.py"), str(folder / "pids")],
        "templates": {"in": str(folder / "in.template")},
        "side": {"end": {"points": [[1.0]], **readers, **(side or {})}},
        **keys,
    }


def built(folder, stepping="steady", **keys):
    settings = FileTable.model_validate(table(folder, **keys))
    assert FileTable.model_validate(settings.model_dump(mode="json", exclude_none=True)) == settings
    return settings.build(Placement("Spring", ("end",), folder, folder / "work", stepping))


def case(spring):
    rod = {
        "physics": "diffusion",
        "material": {"conductivity": 1.0},
        "mesh": {"box": [[1.0], [2.0]], "cells": [2]},
        "boundary": {"xmax": {"temperature": 1.0}},
    }
    seam = {"dirichlet": "Spring.end", "neumann": "Rod.xmin"}
    return {"subdomain": {"Spring": spring, "Rod": rod}, "interface": [seam]}


def stretch(spring, load):
    return spring.solve({}, {"end": np.array([[load]])}).traces["end"].item()


def survivors(folder):
    pids = [int(pid) for pid in (folder / "pids").read_text().split()]
    assert len(pids) >= 3
    return [pid for pid in pids if psutil.pid_exists(pid)]


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)


def test_a_coupled_run_is_quiet_and_leaves_no_folder(folder, capfd):
    result = seamline.run(case(table(folder)), out=folder / "out")
    assert result.converged
    assert result.fields["Rod"].values.min() == pytest.approx(1 / 3)
    assert capfd.readouterr().out == ""
    assert not list(folder.glob("out/**/call-*"))


def test_units_and_signs(folder):
    keys = {"length_unit": 10, "value_unit": 1e-3, "force_unit": 5, "load_sign": -1}
    spring = built(folder, reaction_sign=-1, **keys)
    assert spring.interface("end").points.item() == 10
    assert stretch(spring, 20.0) == pytest.approx(-2e-3)
    assert spring.solve({"end": np.array([[3e-3]])}, {}).reactions["end"] == pytest.approx(-30)


def test_hints_describe_the_side(folder):
    side = {"points": [[1, 0], [1, 2]], "ids": [8, 4], "cells": [[4, 8]], "cell_type": "line"}
    side |= {"held": [{"nodes": [4], "value": 6.0}], "reaction": None}
    spring = built(folder, "load", side=side, free_modes=["constant"])
    spring.begin_step(Step(0.5, 0.5))
    mesh = spring.interface("end")
    assert (mesh.role, mesh.cells.tolist(), mesh.free_modes.shape) == (
        "neumann",
        [[1, 0]],
        (1, 2, 1),
    )
    np.testing.assert_equal(mesh.held, [[np.nan], [3.0]])


def test_restart_files_roll_back_commit_and_survive_a_checkpoint(folder):
    spring = built(folder, "time", restart={"old": "new"})
    assert [stretch(spring, load) for load in (8.0, 2.0)] == [4, 1]
    spring.commit()
    assert [stretch(spring, 2.0) for _ in range(2)] == [2, 2]
    state = spring.save_state()
    assert state["file0"].dtype == np.uint8
    spring.close()
    resumed = built(folder, "time", restart={"old": "new"})
    resumed.load_state(state)
    assert stretch(resumed, 6.0) == 4


def test_the_clock_reaches_the_template(folder):
    template = TEMPLATE.replace("{{time}}", "{{step:02d}}/{{start_time:.1f}}/{{step_size:.1f}}/5%")
    spring = built(
        folder, "time", template=template, fault="sys.exit(now)", steps=["time"], time_unit=2
    )
    spring.commit()
    spring.begin_step(Step(7.0, 1.0))
    with pytest.raises(SolverError, match=r"02/3\.0/0\.5/5%"):
        stretch(spring, 1.0)


def test_the_rounding_of_the_input_counts_as_noise(folder):
    spring = built(folder, template=TEMPLATE.replace("{{load}}", "{{load:.3e}}"), digits=17)
    assert spring.solve({}, {"end": np.array([[np.pi]])}).noise == pytest.approx(
        1e-3 / 12**0.5 / np.pi
    )


def test_few_digits_end_as_stagnated(folder):
    result = seamline.run(case(table(folder, "rest = value - float('%.5e' % value)", digits=6)))
    assert result.status == "stagnated"
    assert result.iterations < 10


@linux_only
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("os.kill(os.getpid(), 9)", "crashed with signal 9"),
        ("sys.exit(3)", "exit status 3"),
        ("sys.stdout.flush(); time.sleep(60)", "timed out after 1 s"),
        ("print(' *** ERROR: singular matrix')", "reports an error.*singular matrix"),
        ("sys.exit()", "cannot use out: the file is missing"),
        ("open('out', 'w').write('RESULTS'); sys.exit()", "cannot use out: it holds no rows"),
        ("open('out', 'w').write('1.0 *****'); sys.exit()", "asterisks"),
    ],
)
def test_a_failure_has_its_cause_and_leaves_no_process(folder, fault, cause):
    spring = table(folder, FAMILY + fault, timeout=1 if "timed" in cause else 60)
    result = seamline.run(case(spring), out=folder / "out")
    assert result.status == "solver-failed"
    assert re.search(cause, result.message), result.message
    kept = result.message.partition("kept folder: ")[2].splitlines()[0]
    assert folder in (folder / kept).parents
    assert (folder / kept / "in").is_file()
    assert "spring.py" in result.message
    assert survivors(folder) == []


def test_of_many_failed_tries_only_the_one_in_the_message_is_kept(folder):
    result = seamline.run(case(table(folder, "if given: sys.exit(3)")), out=folder / "out")
    assert "shorter steps" in result.message
    (kept,) = folder.glob("out/**/call-*")
    assert f"kept folder: {kept}\n" in result.message


def test_a_timeout_is_final_but_a_crash_may_be_retried(folder):
    spring = built(
        folder, fault="if given > 2: time.sleep(60)\nif given > 1: sys.exit('too far')", timeout=1
    )
    for load, retryable in ((1.5, True), (3.0, False)):
        with pytest.raises(SolverError) as caught:
            stretch(spring, load)
        assert caught.value.retryable == retryable
        assert ("too far" in str(caught.value)) == retryable
    assert stretch(spring, 1.0) == 0.5


def test_words_in_the_log(folder):
    assert stretch(built(folder, fault="print('ERROR NORM = 1.2E-06\\n0 errors')"), 1.0) == 0.5
    assert stretch(built(folder, fault="print('ERROR')", fail_on=""), 1.0) == 0.5
    with pytest.raises(SolverError, match="lacks succeed_on"):
        stretch(built(folder, succeed_on="NORMAL END"), 1.0)
    with pytest.raises(SolverError, match="DIVERGED"):
        stretch(
            built(folder, fault="open('a', 'w').write('DIVERGED')", logs=["a"], fail_on="DIV"), 1.0
        )


@linux_only
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_no_process_outlives_the_python_process(folder, blow):
    settings = table(folder, FAMILY + "time.sleep(60)")
    script = f"""
import numpy, pathlib, signal
from seamline.external.adapters import FileTable, Placement
signal.signal(signal.SIGINT, signal.default_int_handler)
here = pathlib.Path({str(folder)!r})
spring = FileTable(**{settings!r}).build(Placement("S", ("end",), here, here / "work"))
spring.solve({{}}, {{"end": numpy.ones((1, 1))}})
"""
    (folder / "pids").touch()
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as python:
        wait_until(lambda: len((folder / "pids").read_text().split()) == 3)
        python.send_signal(blow)
    wait_until(lambda: not survivors(folder))
    assert survivors(folder) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"template": "{{tme}}"}, "line 1: unknown placeholder 'tme'. Did you mean 'time'"),
        ({"template": "\n{{time.__class__}}"}, "line 2: unknown placeholder"),
        ({"template": "{{load}}"}, "belongs between"),
        ({"template": "{{for end}}{{load}}"}, "has no {{end}}"),
        ({"template": "{{for ende}}{{end}}"}, "Did you mean 'end'"),
        ({"template": "{{time:999999d}}"}, "no format"),
        ({"template": "{{time} 1"}, "not closed"),
        ({"template": "{{time}}"}, "no template writes its {{load}}"),
        ({"template": "{{for end}}{{value}}{{end}}"}, "has no value in its role"),
        ({"stepping": "time"}, "cannot take time steps"),
        ({"stepping": "load", "template": "{{for end}}{{load}}{{end}}"}, "cannot take load steps"),
        ({"restart": {"out": "new"}}, "could be read stale"),
        ({"files": ["none.dat"]}, "there is no file"),
        ({"prepare": ["{{python}}", "-c", "exit('no compiler')"]}, "(?s)prepare.*no compiler"),
    ],
)
def test_bad_settings(folder, keys, message):
    with pytest.raises(InputError, match=message) as caught:
        stretch(built(folder, **keys), 1.0)
    assert str(caught.value).startswith("subdomain.Spring.")


def test_a_bad_number_in_a_list_of_nodes_is_named_with_its_place(folder):
    (folder / "nodes.csv").write_text('x,y\n1,0\n1,"1,250.75"\n')
    nodes = {"file": "nodes.csv", "format": "csv", "coordinates": ["x", "y"]}
    with pytest.raises(InputError, match=r"end\.nodes.*nodes\.csv: in entry 2, '1,250.75'.*thous"):
        built(folder, side={"points": None, "nodes": nodes})


def test_a_number_too_wide_for_its_column_is_refused(folder):
    spring = built(folder, template=TEMPLATE.replace("{{load}}", "{{load:6.2f}}"))
    assert stretch(spring, 999.0) == 499.5
    with pytest.raises(SolverError, match="wider than"):
        stretch(spring, -999.0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": "solver < deck"}, "no shell"),
        ({"templates": {"../in": "a"}}, "inside the folder"),
        ({"fail_on": "*ERROR"}, "not a regular expression"),
        ({"load_sign": 2}, "1 or -1"),
    ],
)
def test_bad_tables(folder, keys, message):
    with pytest.raises(ValueError, match=message):
        FileTable.model_validate(table(folder, **keys))


def test_a_missing_program_says_how_to_get_it(folder, monkeypatch):
    monkeypatch.setenv("PATH", str(folder))
    with pytest.raises(MissingToolError, match="apt install gfortran"):
        built(folder, prepare=["gfortran"])
    with pytest.raises(MissingToolError, match="not executable"):
        built(folder, command=["./spring.py"])


def test_files_standard_input_and_a_program_beside_the_case(folder):
    (folder / "run me").write_text("#!/bin/sh\nread role load\necho $load $(cat data/k) > out\n")
    (folder / "run me").chmod(0o755)
    (folder / "data").mkdir()
    (folder / "data" / "k").write_text("7")
    spring = built(folder, command=["./run me"], files=["data\\k"], stdin="in")
    assert stretch(spring, 3.0) == 3
    assert spring.solve({"end": np.ones((1, 1))}, {}).reactions["end"] == 7
