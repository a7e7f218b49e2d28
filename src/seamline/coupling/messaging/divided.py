"""A subdomain whose sides have been cut into patches, one for each neighbour."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Sparse
from seamline.coupling.subdomain import Divisible, InterfaceMesh, Response, SideData, Step


class Patch(NamedTuple):
    """A part of a side."""

    side: str
    points: Indices
    cells: Indices

    def of(self, mesh: InterfaceMesh) -> InterfaceMesh:
        """Describe the patch, given its whole side."""
        count = len(self.points)
        if count == len(mesh.points) and (mesh.cells is None or len(mesh.cells) == len(self.cells)):
            return mesh
        has_cells = mesh.cells is not None and len(self.cells) > 0
        cells = mesh.cells[self.cells] if mesh.cells is not None and has_cells else None
        return replace(
            mesh,
            points=mesh.points[self.points],
            cells=None if cells is None else np.searchsorted(self.points, cells),
            cell_type=mesh.cell_type if has_cells else None,
            held=None if mesh.held is None else mesh.held[self.points],
            free_modes=None if mesh.free_modes is None else mesh.free_modes[:, self.points],
        )


class Divided:
    """Stands for the subdomain, with just the abilities that it has, and patches for sides.

    A ``Divisible`` subdomain learns of the patches. Any other gets whole sides, put together from
    them, with no load where there is no patch.
    """

    def __init__(
        self, whole: Any, describe: Callable[[str], InterfaceMesh], patches: Mapping[str, Patch]
    ) -> None:
        self._whole, self._describe, self._patches = whole, describe, patches
        self._meshes = {side: describe(side) for side in {p.side for p in patches.values()}}
        self._places: dict[str, tuple[str, Indices]] = {}
        """For each patch, the side that the subdomain knows and the patch's points on it."""
        self._shapes: dict[str, tuple[int, int]] = {}
        self._springs: dict[str, Sparse] = {}
        for name, (side, points, _) in patches.items():
            count, components = len(self._meshes[side].points), self._meshes[side].components
            if isinstance(whole, Divisible):
                whole.select_points(f"{side}/{name}", side, points)
                side, points, count = f"{side}/{name}", np.arange(len(points)), len(points)
            self._places[name], self._shapes[side] = (side, points), (count, components)
        translated: dict[str, Callable[..., Any]] = {
            "solve": partial(self._answer, "solve"),
            "respond": partial(self._answer, "respond"),
            "attach_spring": self._attach_spring,
            "reaction_totals": lambda loads: whole.reaction_totals(self._spread(loads, np.add)),
            "interface": self._interface,
            "prepare": lambda names: whole.prepare([self._places[name][0] for name in names]),
            "begin_step": self._begin_step,
        }
        for name in dir(whole):
            member = inspect.getattr_static(whole, name, None)
            if not name.startswith("_") and callable(member):
                setattr(self, name, translated.get(name, getattr(whole, name)))

    def _interface(self, name: str) -> InterfaceMesh:
        patch = self._patches[name]
        if patch.side not in self._meshes:
            self._meshes[patch.side] = self._describe(patch.side)
        return patch.of(self._meshes[patch.side])

    def _begin_step(self, step: Step) -> None:
        self._meshes.clear()  # their held values are the last step's
        self._whole.begin_step(step)

    def _answer(self, method: str, dirichlet: SideData, neumann: SideData) -> Any:
        values, loads = self._spread(dirichlet, _latest), self._spread(neumann, np.add)
        response = getattr(self._whole, method)(values, loads)
        if not isinstance(response, Response):
            return response
        return replace(
            response,
            traces=self._picked(response.traces, neumann),
            reactions=self._picked(response.reactions, dirichlet),
        )

    def _spread(self, data: SideData, merge: Callable[[Array, Array], Array]) -> dict[str, Array]:
        sides: dict[str, Array] = {}
        for name, values in data.items():
            side, points = self._places[name]
            whole = sides.setdefault(side, np.zeros(self._shapes[side]))
            whole[points] = merge(whole[points], np.reshape(values, (len(points), -1)))
        return sides

    def _picked(self, sides: SideData, asked: SideData) -> dict[str, Array]:
        """An answer of the wrong size is handed on, for the server to refuse."""
        picked = {}
        for name in asked:
            side, points = self._places[name]
            if side in sides:
                fits = np.size(sides[side]) == np.prod(self._shapes[side])
                whole = sides[side]
                picked[name] = np.reshape(whole, self._shapes[side])[points] if fits else whole
        return picked

    def _attach_spring(self, name: str, spring: Sparse) -> None:
        side, points = self._places[name]
        count, components = self._shapes[side]
        unknowns = (components * points[:, None] + np.arange(components)).ravel()
        select = sparse.eye_array(count * components, format="csr")[unknowns]
        self._springs[name] = select.T @ spring @ select
        on_side = [part for other, part in self._springs.items() if self._places[other][0] == side]
        self._whole.attach_spring(side, sparse.csr_array(sum(on_side)))


def _latest(earlier: Array, values: Array) -> Array:
    return values
