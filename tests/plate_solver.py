"""A user's heat solver on a unit square, with faults on demand. Run as a program, it uses files."""

from pathlib import Path

import numpy as np


def line_matrices(nodes):
    """The stiffness and the mass of linear cells."""
    stiffness, mass = np.zeros((2, len(nodes), len(nodes)))
    for cell, size in enumerate(np.diff(nodes)):
        block = slice(cell, cell + 2)
        stiffness[block, block] += np.array([[1, -1], [-1, 1]]) / size
        mass[block, block] += np.array([[2, 1], [1, 2]]) * size / 6
    return stiffness, mass


class Plate:
    """Bilinear cells on (start, start + 1) x (0, 1). An end that is no side is held at ``far``."""

    def __init__(self, start=0.0, count=4, far=0.0, source=0.0, cells=True, **faults):
        self.start, self.far, self.cells = start, far, cells
        self.faults = {"reaction_sign": 1, "load_sign": 1, "per_area": False, "noise": 0} | faults
        self.y = np.linspace(0, 1, count + 1)
        along, across = line_matrices(np.linspace(0, 1, 4)), line_matrices(self.y)
        self.matrix = np.kron(along[0], across[1]) + np.kron(along[1], across[0])
        self.load = source * np.kron(along[1].sum(axis=1), across[1] @ (1 + self.y))
        self.area = across[1] if cells else np.diag(across[1].sum(axis=1))
        columns = np.arange(4 * len(self.y)).reshape(4, -1)
        self.ends = {"left": columns[0], "right": columns[-1]}
        self.random = np.random.default_rng(count)

    def interface(self, side):
        from seamline import InterfaceMesh

        points = np.column_stack([0 * self.y + self.start + (side == "right"), self.y])
        cells = np.arange(len(self.y) - 1)[:, None] + [0, 1] if self.cells else None
        return InterfaceMesh(points, cells=cells, cell_type="line" if self.cells else None)

    def answers(self, dirichlet, neumann):
        faults, load = self.faults, self.load.copy()
        area = self.area if faults["per_area"] else np.eye(len(self.y))
        values, is_free = np.zeros(len(load)), np.ones(len(load), bool)
        for side, nodes in self.ends.items():
            if side in neumann:
                load[nodes] += faults["load_sign"] * area @ np.ravel(neumann[side])
            else:
                values[nodes], is_free[nodes] = np.ravel(dirichlet.get(side, self.far)), False
        rest = (load - self.matrix @ values)[is_free]
        values[is_free] = np.linalg.solve(self.matrix[np.ix_(is_free, is_free)], rest)
        values *= 1 + faults["noise"] * self.random.normal(size=len(values))
        forces = faults["reaction_sign"] * (self.matrix @ values - load)
        return (
            {side: values[self.ends[side]] for side in neumann},
            {side: np.linalg.solve(area, forces[self.ends[side]]) for side in dirichlet},
        )

    def solve(self, dirichlet, neumann):
        from seamline import Response

        return Response(*self.answers(dirichlet, neumann))

    def commit(self):
        pass


class Wall:
    """Fluxes on 7 faces at x = 1, with a coefficient of 3 to a medium at 1."""

    def interface(self, side):
        from seamline import InterfaceMesh

        centres = np.column_stack([np.ones(7), (np.arange(7) + 0.5) / 7])
        return InterfaceMesh(centres, densities=True)

    def solve(self, dirichlet, neumann):
        from seamline import Response

        traces = {side: 1 + flux / 3 for side, flux in neumann.items()}
        return Response(traces, {side: 3 * (value - 1) for side, value in dirichlet.items()})

    def commit(self):
        pass


if __name__ == "__main__":
    role, *numbers = Path("in.txt").read_text().split()
    data = {"right": np.array(numbers, float)}
    given = (data, {}) if role == "dirichlet" else ({}, data)
    traces, reactions = Plate(cells=False, per_area=True).answers(*given)
    np.savetxt("out.txt", (traces | reactions)["right"])
