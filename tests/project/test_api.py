"""The API can be discovered, and what a release offered still works."""

import inspect
import json
import pydoc
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from sample_cases import rods

import seamline

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released-api.json").read_text())  # of commit 6f13b48


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_name_keeps_its_path_parameters_and_attributes(path):
    found, released = resolve_name(path), RELEASED[path]
    if parameters := released["parameters"]:
        assert list(inspect.signature(found).parameters)[: len(parameters)] == parameters
    assert {*dir(found), *getattr(found, "__annotations__", {})} >= set(released["attributes"])


def test_what_a_run_hands_out_keeps_its_attributes():
    class Watcher(seamline.Observer):
        def on_step(self, march):
            self.seen = march.steps_done, march.schedule.count, list(march.team.descriptions)
            self.values = march.fields()["P1"].values

    case, watcher = seamline.load_case(rods(2)), Watcher()
    assert seamline.run(case, observer=watcher).converged
    assert watcher.seen == (1, 1, ["P1", "P2"])
    assert watcher.values.max() == pytest.approx(0.5)
    placement = seamline.Placement("P1", ("xmax",), HERE, HERE)
    assert case.tables.subdomain["P1"].build(placement).interface("xmax").points == [[1.0]]


def test_dir_help_and_the_manual_show_every_name():
    shown = pydoc.render_doc(seamline, renderer=pydoc.plaintext)
    manual = (HERE.parents[1] / "docs/python.md").read_text()
    assert callable(seamline.run) and "precice" in dir(seamline)
    for name in seamline.__all__:
        assert name in dir(seamline) and name in shown and name in manual
        assert getattr(seamline, name).__doc__, name


def test_an_accelerator_need_not_call_the_init_of_its_base():
    class Damped(seamline.Accelerator):
        def __init__(self, factor):
            self.factor = factor

        def advance(self, x, tx):
            self.diagnostics["factor"] = [self.factor]
            return x + self.factor * (tx - x)

    assert seamline.fixed_point(np.cos, 0.0, Damped(0.6)).x == pytest.approx(0.7390851332)
    assert seamline.run(rods(2), Damped(0.4)).history[0].diagnostics == {"factor": [0.4]}
    assert Damped(0.1).diagnostics == {}
