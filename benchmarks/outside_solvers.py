"""The suite's black boxes: a solver that prints seven digits, and an added-mass pair."""

from pathlib import Path

import numpy as np

from seamline import InterfaceMesh, Response, SolverError
from seamline.schema import Placement
from seamline.solvers.table import FiniteElementTable


class SevenDigits:
    """A built-in solver of which only points and seven-digit output can be seen."""

    def __init__(self, table):
        placement = Placement("block", (), Path(), Path())
        self._solver = FiniteElementTable.model_validate(table).build(placement)

    def interface(self, side):
        mesh = self._solver.interface(side)
        return InterfaceMesh(mesh.points, mesh.components)

    def solve(self, dirichlet, neumann):
        answer = self._solver.solve(dirichlet, neumann)
        traces, reactions = (
            {side: np.char.mod("%.6e", values).astype(float) for side, values in data.items()}
            for data in (answer.traces, answer.reactions)
        )
        return Response(traces, reactions, noise=1e-7)

    def commit(self):
        self._solver.commit()


LENGTH, RADIUS, NODES = 6.0, 0.5, 60
SPACING = LENGTH / (NODES + 1)
POSITIONS = SPACING * np.arange(1, NODES + 1)


class _Moving:
    """The wall's position at the two steps before, for a backward second difference."""

    def __init__(self):
        self.now, self.before, self.earlier = np.zeros((3, NODES))

    def interface(self, side):
        return InterfaceMesh(np.column_stack([POSITIONS, np.full(NODES, RADIUS)]))

    def begin_step(self, step):
        self.step = step

    def acceleration(self, position):
        return (position - 2 * self.before + self.earlier) / self.step.size**2

    def commit(self):
        self.before, self.earlier = self.now, self.before


class Channel(_Moving):
    """Inviscid blood in a channel, in centimetres and grams, with a pressure pulse at the inlet.

    The wall's k-th sine mode drags along the mass 1 / (k tanh(k R)) per length.
    """

    def __init__(self):
        super().__init__()
        waves = np.pi * np.arange(1, NODES + 1) / LENGTH
        modes = np.sqrt(2 / (NODES + 1)) * np.sin(np.outer(POSITIONS, waves))
        self._added_mass = modes / (waves * np.tanh(waves * RADIUS)) @ modes.T

    def solve(self, dirichlet, neumann):
        self.now = dirichlet["wall"].ravel()
        inlet = 2e4 * np.sin(np.pi * min(self.step.time / 0.01, 1)) ** 2
        pressure = inlet * (1 - POSITIONS / LENGTH) - self._added_mass @ self.acceleration(self.now)
        return Response(reactions={"wall": -SPACING * pressure})


class Wall(_Moving):
    """A light string on a stiffening foundation."""

    MASS, TENSION, FOUNDATION, STIFFENING = 0.11, 2.5e4, 4e5, 2e7

    def solve(self, dirichlet, neumann):
        second_difference = 2 * np.eye(NODES) - np.eye(NODES, k=1) - np.eye(NODES, k=-1)
        elastic = self.TENSION / SPACING**2 * second_difference + self.FOUNDATION * np.eye(NODES)
        pressure, position = neumann["wet"].ravel() / SPACING, self.before
        for _ in range(100):
            inertia = self.MASS * self.acceleration(position)
            misfit = inertia + elastic @ position + self.STIFFENING * position**3 - pressure
            diagonal = self.MASS / self.step.size**2 + 3 * self.STIFFENING * position**2
            correction = np.linalg.solve(elastic + np.diag(diagonal), misfit)
            self.now = position = position - correction
            if np.linalg.norm(correction) <= 1e-13 * np.linalg.norm(position):
                return Response(traces={"wet": position})
        raise SolverError("the wall's Newton iteration did not converge")
