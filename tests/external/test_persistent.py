"""The line protocol, spoken by springs of stiffness 2 that remember their committed stretch."""

import numpy as np
import psutil
import pytest

from seamline.coupling.subdomain import Restartable, Step
from seamline.errors import InputError, SolverError
from seamline.external.adapters import PersistentTable
from seamline.schema import Placement

SPRINGS = """
import os, sys, time
abilities, count, pid_file = sys.argv[1], int(sys.argv[2]), sys.argv[3]
open(pid_file, "w").write(str(os.getpid()))
rest = value = now = 0.0
for line in sys.stdin:
    word, *more = line.split()
    print("a banner, caf\\xe9")
    answer = "@ok"
    if word == "hello":
        answer = "@ok " + abilities
    elif word == "interface":
        for node in range(count * (more[0] != "none")):
            print(" @ 1.0", node)
        answer = "@error no such side" if more[0] == "none" else "@ok 1"
    elif word == "step":
        now = float(more[0])
    elif word == "solve":
        for _ in range(int(more[0])):
            role, side, rows = input().split()
            for _ in range(int(rows)):
                given = float(input())
                if given == 13: os._exit(5)
                if given == 14: sys.stdout.flush(); time.sleep(60)
                if given == 15: answer = "@error too far"
                if given == 16: continue
                value = given if role == "dirichlet" else rest + now + given / 2
                result = 2 * (value - rest) if role == "dirichlet" else value
                print("@", "*****" if given == 17 else ("%.6E" % result).replace("E", "D"))
    elif word == "commit":
        rest = value
    elif word == "save":
        open(more[0], "w").write(repr(rest))
    elif word == "load":
        rest = float(open(more[0]).read())
    elif word == "quit":
        break
    print(answer, flush=True)
"""


@pytest.fixture
def start(tmp_path):
    started = []

    def start(abilities="", stepping="steady", count=1, **keys):
        (tmp_path / "springs.py").write_text(SPRINGS)
        command = ["{{python}}", "-S", "{{case}}/springs.py", abilities, str(count), "{{case}}/pid"]
        settings = PersistentTable(solver="persistent", command=command, **keys)
        work = tmp_path / "travail é"
        started.append(settings.build(Placement("S", ("end",), tmp_path, work, stepping)))
        return started[-1]

    yield start
    for springs in started:
        springs.close()
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


def stretch(springs, load):
    return springs.solve({}, {"end": np.array([[load]])}).traces["end"].item()


def test_two_sides_in_mixed_roles_larger_than_a_pipe(start, tmp_path, capfd):
    springs, data = start(count=8000), np.linspace(1, 2, 8000)[:, None]
    response = springs.solve({"a": data}, {"b": 3 * data})
    np.testing.assert_allclose(response.reactions["a"], 2 * data, rtol=1e-6)
    np.testing.assert_allclose(response.traces["b"], 1.5 * data, rtol=1e-6)
    assert 5e-8 < response.noise < 5e-7
    assert springs.field() is None
    springs.close()
    assert not (tmp_path / "travail é").exists()
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("load", "cause", "retryable"),
    [
        (13, "exit status 5 before it answered", True),
        (14, "timed out", False),
        (15, "reports: too far", True),
        (16, "0 rows for 1 nodes", False),
        (17, "asterisks", True),
    ],
)
def test_failures(start, load, cause, retryable):
    springs = start(timeout=1 if load == 14 else 60)
    with pytest.raises(SolverError, match=f"(?s){cause}.*springs.py.*kept folder.*café") as caught:
        stretch(springs, load)
    assert caught.value.retryable == retryable
    assert stretch(springs, 4) == 2


def test_a_crash_is_final_once_unsaved_state_is_committed(start):
    springs = start("time", "time")
    assert not isinstance(springs, Restartable)
    stretch(springs, 2)
    springs.commit()
    for load in (13, 2):
        with pytest.raises(SolverError) as caught:
            stretch(springs, load)
        assert not caught.value.retryable


def test_saved_state_outlives_a_crash_and_makes_a_checkpoint(start):
    springs = start("time state", "time")
    stretch(springs, 2)
    springs.commit()
    springs.begin_step(Step(10.0, 5.0))
    with pytest.raises(SolverError) as caught:
        stretch(springs, 13)
    assert caught.value.retryable
    assert stretch(springs, 4) == 1 + 10 + 2
    resumed = start("time state", "time")
    resumed.load_state(springs.save_state())
    assert stretch(resumed, 4) == 1 + 2


def test_refusals(start):
    with pytest.raises(InputError, match="cannot take load steps"):
        start("time", "load")
    with pytest.raises(InputError, match=r"subdomain\.S\.side: .*no such side"):
        start().interface("none")
