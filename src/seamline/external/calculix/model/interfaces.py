"""A node set of a deck, described as a side."""

from collections import Counter

import numpy as np

from seamline.arrays import Array, Indices
from seamline.cells import CELL_NAMES, reference_cell
from seamline.coupling.subdomain import InterfaceMesh
from seamline.errors import InputError, suggest
from seamline.external.calculix.model.analysis import HEAT
from seamline.external.calculix.model.deck import Deck
from seamline.external.calculix.model.mesh import CalculixMesh
from seamline.external.numerals import Digits
from seamline.formats.cards import name_key

# How many times its first constant each law's modulus is, roughly.
_MODULI = {"ELASTIC": 1, "HYPERELASTIC": 6, "HYPERFOAM": 3, "DEFORMATIONPLASTICITY": 1}
_MODULI |= {"USERMATERIAL": 1}


class Survey:
    """Looks at the whole deck once, then describes its sides."""

    def __init__(self, deck: Deck) -> None:
        self._deck, self._mesh = deck, deck.mesh
        self._constrained = deck.constrained_nodes()
        self._unsteady = deck.unsteady_supports()
        self._points = self._mesh.points(self._mesh.used)

    def nodes(self, name: str) -> Indices:
        """Return the nodes of a set that can be an interface."""
        sets, key = self._mesh.node_sets, name_key(name)
        if key not in sets:
            raise InputError(f"there is no node set '{name}'. {suggest(name, sets)}")
        listed = np.array(list(sets[key]), dtype=int)
        nodes = listed[np.isin(listed, self._mesh.used)]
        if not len(nodes):
            raise InputError(f"the node set '{name}' has no node of a solid or plane element.")
        for node in self._constrained.keys() & set(listed.tolist()):
            raise self._constrained[node].refuse(
                f"acts on node {node} of the interface '{name}', where ccx would not report the "
                "true force. Move the interface away from it."
            )
        for held in self._unsteady.keys() & self._deck.freedoms(nodes):
            raise self._unsteady[held].refuse(
                f"holds node {held[0]} of the interface '{name}' in some steps only, or at a value "
                "that the deck does not state. Move the interface away from it."
            )
        return nodes

    def describe(self, nodes: Indices, thickness: float, modes: Array | None) -> InterfaceMesh:
        """Describe a side; ``thickness`` is the one that its forces are reported for."""
        points, cells = self._mesh.points(nodes), _facets(self._mesh, nodes)
        facet_types = CELL_NAMES[self._mesh.dimension - 1]
        is_dynamic = any(step.is_dynamic for step in self._deck.steps)
        return InterfaceMesh(
            points,
            self._deck.components,
            cells=cells,
            cell_type=None if cells is None else facet_types[cells.shape[1]],
            stiffness=self._stiffness(points, cells, thickness),
            free_modes=modes,
            precision=self._precision(),
            time_order=2 if is_dynamic else int(self._deck.is_transient),
        )

    def thicknesses(self, nodes: Indices) -> set[float]:
        """Return the thicknesses of the plane elements at these nodes; NaN if it varies."""
        if self._mesh.dimension == 3 or self._mesh.is_axisymmetric:
            return {1.0}
        found, side = set(), set(nodes.tolist())
        for card in self._deck.model:
            if card.keyword == "SOLIDSECTION" and (
                side & self._mesh.face_nodes(card.parameters.get("ELSET", ""), "", card)
            ):
                found.add(card.number(next(card.rows(), []), 0, default=1.0))
        return {np.nan} if "NODALTHICKNESS" in self._deck.keywords else found or {1.0}

    def nodal_stiffness(self, thickness: float) -> float:
        """Return the order of magnitude of the force that moves one node by one unit."""
        if self._mesh.dimension == 3:
            thickness = float(np.prod(np.ptp(self._points, axis=0)) / len(self._points)) ** (1 / 3)
        return (self._modulus() or 1.0) * self._depth(self._points, thickness)

    def _depth(self, points: Array, thickness: float) -> float:
        """Return the extent out of the plane."""
        if self._mesh.is_axisymmetric:
            return float(2 * np.pi * points[:, 0].mean())
        return thickness if thickness > 0 else 1.0

    def _modulus(self) -> float | None:
        factors = {"CONDUCTIVITY": 1} if self._deck.physics is HEAT else _MODULI
        moduli = [
            factors[card.keyword] * abs(card.number(next(card.rows()), 0))
            for card in self._deck.model
            if card.keyword in factors and card.data
        ]
        return float(np.exp(np.mean(np.log(moduli)))) if moduli and all(moduli) else None

    def _stiffness(self, points: Array, cells: Indices | None, thickness: float) -> float | None:
        depth = 2 * np.linalg.norm(points.mean(axis=0) - self._points.mean(axis=0))
        depth = max(float(depth), 0.5 * float(np.ptp(self._points, axis=0).min()))
        modulus = self._modulus()
        if not modulus or not depth or not np.isfinite(thickness):
            return None
        area = self._area(points, cells)
        if self._mesh.dimension == 2:
            area *= self._depth(points, thickness)
        return modulus * area / len(points) / depth or None

    def _area(self, points: Array, cells: Indices | None) -> float:
        """Return a side's area or length; without facets, that of the box around it."""
        if cells is None:
            return float(np.prod(np.sort(np.ptp(points, axis=0))[1:]))
        edges = points[cells[:, 1:3]] - points[cells[:, :1]]
        if self._mesh.dimension == 2:
            return float(np.linalg.norm(edges[:, 0], axis=1).sum())
        share = 0.5 if cells.shape[1] in (3, 6) else 1.0
        return float(share * np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).sum())

    def _precision(self) -> float:
        digits = Digits()
        for rows in (list(card.rows()) for card in self._deck.model if card.keyword == "NODE"):
            for axis in (1, 2, 3):
                digits.learn([row[axis] for row in rows if len(row) > axis])
        largest = np.abs(self._points).max(keepdims=True)
        return min(2 * float((digits.errors(largest) / largest).max()), 1e-5)


def _facets(mesh: CalculixMesh, nodes: Indices) -> Indices | None:
    """Return the outer faces that lie in the set, if they are of one type and cover it."""
    faces: list[list[int]] = []
    for cell_type, elements in mesh.blocks.items():
        inside = np.isin(elements, nodes)
        for local in reference_cell(cell_type).faces:
            faces += elements[inside[:, local].all(axis=1)][:, local].tolist()
    uses = Counter(frozenset(face) for face in faces)
    outer = [face for face in faces if uses[frozenset(face)] == 1 and len(set(face)) > 1]
    if len({len(face) for face in outer}) != 1 or len(np.unique(outer)) != len(nodes):
        return None
    order = np.argsort(nodes)
    return order[np.searchsorted(nodes[order], outer)]
