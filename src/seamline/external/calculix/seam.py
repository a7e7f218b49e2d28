"""The interface nodes of a deck: from the sides' data to theirs, and back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.subdomain import InterfaceMesh, Response, SideData
from seamline.errors import InputError, suggest
from seamline.external.calculix.job.fittings import Fittings
from seamline.external.calculix.model.deck import Deck
from seamline.external.calculix.model.interfaces import Survey
from seamline.external.calculix.model.motions import free_motions
from seamline.external.settings import CalculixSettings
from seamline.schema import Placement


class Seam:
    """A node that lies on several sides counts once."""

    def __init__(self, deck: Deck, settings: CalculixSettings, placement: Placement) -> None:
        self._deck, self._placement = deck, placement
        with about_deck(placement):
            survey = Survey(deck)
            self.sides = {s: survey.nodes(settings.sets.get(s, s)) for s in placement.sides}
            self.nodes: Indices = np.unique(
                np.concatenate([np.zeros(0, int), *self.sides.values()])
            )
            self.rows = {s: np.searchsorted(self.nodes, nodes) for s, nodes in self.sides.items()}
            self.held = deck.is_held(self.nodes, 0)
            self._is_loaded = np.isin(self.nodes, list(deck.loaded_nodes()))
            modes = free_motions(deck, self.nodes) if self.sides else None
            thicknesses = {side: survey.thicknesses(nodes) for side, nodes in self.sides.items()}
        self._force_scales = {
            side: self._force_scale(side, found, settings) for side, found in thicknesses.items()
        }
        with about_deck(placement):
            self._stiffness = survey.nodal_stiffness(
                min(map(min, thicknesses.values()), default=1.0)
            )
            self._meshes = {
                side: survey.describe(
                    nodes,
                    min(thicknesses[side]) / self._force_scales[side],
                    None if modes is None else modes[:, self.rows[side]],
                )
                for side, nodes in self.sides.items()
            }
        self._springs: dict[str, Sparse] = {}

    def describe(self, side: str, time: float) -> InterfaceMesh:
        """Describe a side, with the values of its supports at this time."""
        with about_deck(self._placement):
            if side not in self._meshes:
                raise InputError(f"there is no side '{side}'. {suggest(side, self._meshes)}")
            return replace(self._meshes[side], held=self._deck.held(self.sides[side], time))

    def select(self, name: str, side: str, points: Indices) -> None:
        """Name a part of a side."""
        self.rows[name], self._force_scales[name] = (
            self.rows[side][points],
            self._force_scales[side],
        )

    def gather(self, dirichlet: SideData, neumann: SideData) -> tuple[Array, Array]:
        """Return the nodes' values, NaN where there is none or a support wins, and their loads."""
        values, loads = np.full(self.held.shape, np.nan), np.zeros(self.held.shape)
        for side, data in dirichlet.items():
            values[self.rows[side]] = data
        for side, data in neumann.items():
            loads[self.rows[side]] += data * self._force_scales[side]
        values[self.held] = np.nan
        return values, loads

    def scatter(
        self, field: Array, forces: Array, dirichlet: SideData, neumann: SideData
    ) -> Response:
        """Return the traces and reactions of the sides."""
        forces = np.where(self.held, 0.0, forces)
        return Response(
            {side: field[self.rows[side]] for side in neumann},
            {side: forces[self.rows[side]] / self._force_scales[side] for side in dirichlet},
        )

    def attach_spring(self, side: str, spring: Sparse) -> None:
        """Keep a side's spring for the fittings."""
        places = np.arange(self.held.size).reshape(self.held.shape)[self.rows[side]].ravel()
        spread = sparse.eye_array(self.held.size, format="csr")[places]
        self._springs[side] = self._force_scales[side] * (spread.T @ spring @ spread)

    def support_pull(self, time: float) -> Array:
        """Return the loads that the supports put on the other nodes through the springs."""
        pull = np.zeros(self.held.size)
        for spring in self._springs.values():
            pull -= spring @ np.nan_to_num(self._deck.held(self.nodes, time)).ravel()
        return pull.reshape(self.held.shape)

    def fittings(self, prescribed: Mask, is_precise: bool) -> Fittings:
        """Fit the nodes for their roles.

        *BOUNDARY will do where RF is the whole reaction, and its 7 digits are enough.
        """
        deck = self._deck
        fittings = Fittings(deck, self.nodes, self._stiffness)
        has_inertia = any(step.has_inertia for step in deck.steps)
        is_incomplete = has_inertia or deck.mesh.is_axisymmetric or bool(self._springs)
        everywhere = is_incomplete or is_precise
        anchored = prescribed & (self._is_loaded | everywhere)[:, None]
        fittings.add_anchors(anchored)
        fittings.add_loads(~self.held & (~prescribed | is_precise), is_precise)
        if deck.can_restart and deck.is_dynamic:
            fittings.add_stand_ins()
        free = sparse.diags_array((~self.held).ravel().astype(float))
        for spring in self._springs.values():
            fittings.add_springs(free @ spring @ free)
        return fittings

    def _force_scale(self, side: str, thicknesses: set[float], settings: CalculixSettings) -> float:
        key, thickness = f"subdomain.{self._placement.name}.forces", min(thicknesses)
        if settings.forces is None and thicknesses != {1.0}:
            raise InputError(
                f"{key}: the elements at '{side}' are not 1 thick. Set forces = \"per-thickness\" "
                'if the neighbour works per unit thickness, as built-in solvers do, else "total".'
            )
        if settings.forces == "per-thickness" and (len(thicknesses) > 1 or not thickness > 0):
            raise InputError(f"{key}: the thickness varies along '{side}'; use total.")
        return thickness if settings.forces == "per-thickness" else 1.0


@contextmanager
def about_deck(placement: Placement) -> Iterator[None]:
    """Name the key before the errors of the enclosed code."""
    try:
        yield
    except InputError as error:
        raise InputError(f"subdomain.{placement.name}.deck: {error}") from None
