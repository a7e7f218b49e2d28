"""Many subdomains in one participant, and on threads within it."""

import json
import shutil
import signal
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from sample_cases import (
    bars,
    blocks,
    finish,
    interface_vector,
    is_gone,
    start,
    wait_until,
    write_case,
)
from spring_solver import Bar

import seamline
from seamline.engines import host
from seamline.engines.cores import usable_cores
from seamline.engines.precice.config import engine_config
from seamline.running import serving
from seamline.running.checking import check_case
from seamline.solvers.subdomain import FiniteElementSubdomain


@pytest.mark.parametrize(
    ("engine", "sweep", "spec"),
    [
        ("processes", "two-colour", "auto"),
        pytest.param(
            "precice", "serial", "auto:tangents=false,coarse=true", marks=pytest.mark.precice
        ),
    ],
)
def test_two_workers_give_the_embedded_iterates(engine, sweep, spec):
    case = blocks(20, (2, 3), length=20.0, clamped=True, sweep=sweep)
    embedded, hosted = seamline.run(case, spec), seamline.run(case, spec, engine, workers=2)
    assert hosted.converged, hosted.message
    assert [r.residual for r in hosted.history] == [r.residual for r in embedded.history]
    assert np.array_equal(hosted.fields["P3"].values, embedded.fields["P3"].values)


@pytest.mark.precice
def test_a_participant_takes_names_and_patterns_and_blames_the_right_one(tmp_path):
    write_case(tmp_path, bars(12, {"P11": {"fault": "raise"}}))
    options = "--engine", "precice", "--out", "out", "--json"
    shares = ["P1", "P10", "P11"], ["P[2-9]", "P12"]
    started = [start("participant", ".", *names, *options, cwd=tmp_path) for names in shares]
    for ended in map(finish, started):
        assert ended.returncode == 1
        assert "P11 failed in iteration" in json.loads(ended.stdout)["message"]
    assert {path.stem for path in tmp_path.glob("out/logs/*")} == {"P1+2", "P2+8"}


@pytest.mark.precice
def test_precice_maps_for_a_subdomain_that_shares_its_participant():
    case = blocks(4, pull=0.3)
    case["interface"][0]["mapping"] = "precice-nearest-neighbor"
    expected = interface_vector(seamline.run(blocks(4, pull=0.3)))
    assert interface_vector(seamline.run(case, workers=2)) == pytest.approx(expected, abs=1e-7)


def test_the_xml_of_a_few_workers_does_not_grow_with_their_subdomains():
    def tags(count):
        layout = check_case(seamline.load_case(blocks(count, (1, 1)))).layout
        hosts = {f"P{n + 1}": f"W{4 * n // count}" for n in range(count)}
        return engine_config(layout, 1, None, hosts).count("<")

    assert tags(8) == tags(40)


@pytest.mark.parametrize(("workers", "engine"), [(0, None), (257, None), (2, "embedded")])
def test_impossible_workers_are_refused(workers, engine):
    with pytest.raises(seamline.InputError, match="--workers"):
        seamline.run(bars(2), engine=engine, workers=workers)


@pytest.fixture
def two_cores(monkeypatch):
    for module in (host, serving):
        monkeypatch.setattr(module, "usable_cores", lambda: 2)


def test_only_a_class_that_says_so_leaves_the_main_thread(two_cores):
    meeting, threads = threading.Barrier(2, timeout=60), set()

    class Plain(Bar):
        def solve(self, dirichlet, neumann):
            threads.add(threading.current_thread())
            return super().solve(dirichlet, neumann)

    class Safe(Bar):
        thread_safe = True

        def solve(self, dirichlet, neumann):
            if not self.calls:
                meeting.wait()
            return super().solve(dirichlet, neumann)

    kinds = {"P1": Safe(0), "P2": Plain(1), "P3": Safe(2), "P4": Plain(3, support=1.0)}
    result = seamline.run(bars(4, sweep="parallel") | {"subdomain": kinds}, "anderson")
    assert interface_vector(result) == pytest.approx([0.25, 0.5, 0.75])
    assert threads == {threading.main_thread()}


def test_a_serial_sweep_factorises_both_sides_at_once_with_the_same_bits(two_cores, monkeypatch):
    case = blocks(2, (8, 8), clamped=True) | {"steps": {"kind": "load", "count": 2}}
    in_turn = seamline.run(case)
    meeting, prepare, met = threading.Barrier(2, timeout=60), FiniteElementSubdomain.prepare, []

    def prepare_together(self, dirichlet):
        met.append(meeting.wait())
        prepare(self, dirichlet)

    monkeypatch.setattr(FiniteElementSubdomain, "prepare", prepare_together)
    monkeypatch.setitem(serving._CELLS_FOR_A_THREAD, 2, 64)
    together = seamline.run(case)
    assert len(met) == 4
    assert [r.residual for r in together.history] == [r.residual for r in in_turn.history]
    assert np.array_equal(together.fields["P2"].values, in_turn.fields["P2"].values)


@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
def test_programs_run_side_by_side_and_ctrl_c_ends_them(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "case/stored/outside/in.template", tmp_path)
    program = "import pathlib, os, sys, time; pathlib.Path(sys.argv[1], f'{os.getpid()}.pid')"
    table = {
        "solver": "file",
        "command": [sys.executable, "-c", f"{program}.touch(); time.sleep(600)", str(tmp_path)],
        "templates": {"in.txt": "in.template"},
    }
    ends = {"A": "reaction", "B": "trace"}
    sides = {n: {"points": [[1.0]], end: {"file": "o", "values": 1}} for n, end in ends.items()}
    (tmp_path / "load.template").write_text("{{for s}}\n{{load}}\n{{end}}\n")
    subdomains = {name: table | {"side": {"s": side}} for name, side in sides.items()}
    subdomains["B"]["templates"] = {"in.txt": "load.template"}
    case = {"subdomain": subdomains, "interface": [{"dirichlet": "A.s", "neumann": "B.s"}]}
    write_case(tmp_path, case | {"coupling": {"sweep": "parallel"}})
    run = start("run", ".", "--out", "out", cwd=tmp_path)
    wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2 or run.poll() is not None)
    programs = [psutil.Process(int(path.stem)) for path in tmp_path.glob("*.pid")]
    run.send_signal(signal.SIGINT)
    ended = finish(run)
    assert (ended.returncode, len(programs)) == (130, 2), ended.stderr
    assert all(map(is_gone, programs))
    assert json.loads((tmp_path / "out/summary.json").read_text())["status"] == "interrupted"
