"""A user's class with a state, for runs of steps that start quickly."""

import ctypes
import os
import time

import numpy as np

from seamline import InterfaceMesh, Response


class Tank:
    """A capacity at the seam, joined by a unit conductance to a source that rises with time."""

    def __init__(self, capacity=1.0, rate=0.0, seconds=0.0, ballast=0, table=None):
        self.capacity, self.rate, self.seconds, self.ballast = capacity, rate, seconds, ballast
        self.committed = self.value = 0.0
        self.steps = 0

    def interface(self, side):
        return InterfaceMesh([[0.0]])

    def begin_step(self, step):
        self.step = step

    def solve(self, dirichlet, neumann):
        time.sleep(self.seconds)
        self._fail_on_demand()
        inertia = self.capacity / self.step.size
        supply = inertia * self.committed + self.rate * self.step.time
        if dirichlet:
            self.value = dirichlet["seam"].item()
            return Response(reactions={"seam": [[(1 + inertia) * self.value - supply]]})
        self.value = (supply + neumann["seam"].item()) / (1 + inertia)
        return Response({"seam": [[self.value]]})

    def commit(self):
        self.committed, self.steps = self.value, self.steps + 1

    def save_state(self):
        ballast = np.zeros(self.ballast * self.steps)
        return {"state": np.array([self.committed, self.steps]), "ballast": ballast}

    def load_state(self, state):
        self.committed, self.steps = state["state"][0], int(state["state"][1])

    def _fail_on_demand(self):
        if self.rate and self.steps == 3 and (fault := os.environ.get("TANK_FAULT")):
            {"abort": os.abort, "exit": lambda: ctypes.CDLL(None).exit(3)}[fault]()


def tanks(steps, **options):
    """Two tanks, as a case. ``options`` are those of the one with the source."""
    return {
        "steps": {"kind": "time", **steps},
        "subdomain": {
            "Fed": {"solver": "tank:Tank", "options": {"rate": 1.0, **options}},
            "Idle": {"solver": "tank:Tank", "options": {"capacity": 3.0}},
        },
        "interface": [{"dirichlet": "Fed.seam", "neumann": "Idle.seam"}],
    }


def level_after(times):
    """Backward Euler for 4 u' + 2 u = t, which is both tanks as one."""
    level = 0.0
    for earlier, now in zip([0.0, *times], times, strict=False):
        inertia = 4 / (now - earlier)
        level = (inertia * level + now) / (inertia + 2)
    return level
