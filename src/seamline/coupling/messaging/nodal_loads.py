"""A subdomain that takes and gives loads per area, as one that keeps the contract."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Sparse
from seamline.coupling.densities import Densities, mass_matrix
from seamline.coupling.guard import checked
from seamline.coupling.subdomain import InterfaceMesh, Response, SideData

# These pass nodal forces on a part of a side, which no density stands for.
_WITHHELD = ("attach_spring", "select_points", "reaction_totals")


class NodalLoads:
    """Stands for the subdomain, and converts on the sides that declare ``densities``."""

    def __init__(self, subdomain: Any, describe: Callable[[str], InterfaceMesh]) -> None:
        self._subdomain, self._describe = subdomain, describe
        self._meshes: dict[str, InterfaceMesh] = {}
        self._masses: dict[str, Sparse] = {}
        self._inverses: dict[str, Densities] = {}
        for name in dir(subdomain):
            member = inspect.getattr_static(subdomain, name, None)
            if name in ("solve", "respond"):
                setattr(self, name, partial(self._answer, name))
            elif not name.startswith("_") and name not in _WITHHELD and callable(member):
                setattr(self, name, getattr(subdomain, name))

    def use_areas(self, side: str, areas: Array) -> None:
        """Take each point's area, for a side without cells."""
        self._masses[side] = sparse.diags_array(areas).tocsr()
        self._inverses.pop(side, None)

    def _answer(self, method: str, dirichlet: SideData, neumann: SideData) -> Any:
        loads = {side: self._densities(side, load) for side, load in neumann.items()}
        response = getattr(self._subdomain, method)(dirichlet, loads)
        if not isinstance(response, Response):
            return response
        reactions = dict(response.reactions)
        dense = [side for side in dirichlet if self._mesh(side).densities]
        for side in dense:
            what = f"its reaction on side {side}"
            given = checked(reactions.get(side), dirichlet[side].shape, what)
            reactions[side] = self._mass(side) @ given
        if len(dense) > 1:
            reactions |= self._added_up({side: reactions[side] for side in dense})
        return replace(response, reactions=reactions)

    def _densities(self, side: str, loads: Array) -> Array:
        mesh = self._mesh(side)
        if not mesh.densities:
            return loads
        if side not in self._inverses:
            is_held = np.zeros(loads.shape, bool) if mesh.held is None else ~np.isnan(mesh.held)
            self._inverses[side] = Densities(self._mass(side), mesh.points, is_held)
        return self._inverses[side].of(loads)

    def _added_up(self, reactions: SideData) -> dict[str, Array]:
        """A density belongs to one side, but each side must report a node's whole reaction."""
        points = np.vstack([self._mesh(side).points for side in reactions])
        nodes = np.unique(points, axis=0, return_inverse=True)[1].ravel()
        parts = np.split(nodes, np.cumsum([len(forces) for forces in reactions.values()])[:-1])
        totals = np.zeros((len(points), next(iter(reactions.values())).shape[1]))
        whole: dict[str, Array] = {}
        for own, forces in zip(parts, reactions.values(), strict=True):
            np.add.at(totals, own, forces)
        for own, (side, forces) in zip(parts, reactions.items(), strict=True):
            others = totals.copy()
            np.subtract.at(others, own, forces)  # copies of a point within one side stay apart
            whole[side] = forces + others[own]
        return whole

    def _mesh(self, side: str) -> InterfaceMesh:
        if side not in self._meshes:
            self._meshes[side] = self._describe(side)
        return self._meshes[side]

    def _mass(self, side: str) -> Sparse:
        if side not in self._masses:
            self._masses[side] = mass_matrix(self._mesh(side))
        return self._masses[side]
