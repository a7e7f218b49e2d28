"""A node set of a deck, described as a side."""

from collections import Counter

import numpy as np

from seamline.arrays import Array, Indices
from seamline.cells import CELL_NAMES, reference_cell
from seamline.coupling.subdomain import InterfaceMesh, Role
from seamline.errors import InputError, suggest
from seamline.external.calculix.deck import HEAT, Deck
from seamline.external.calculix.mesh import CalculixMesh
from seamline.external.numerals import Digits
from seamline.external.sides import rigid_motion
from seamline.formats.cards import name_key
from seamline.formats.elements import is_continuum


class Survey:
    """Looks at the whole deck once, then describes its sides."""

    def __init__(self, deck: Deck) -> None:
        self._deck, self._mesh = deck, deck.mesh
        self.constrained = deck.constrained_nodes()
        self.loaded, self._following, self._shaped = deck.loaded_nodes()
        self._points = self._mesh.points(self._mesh.used)
        self._free_motions = self._find_free_motions()

    def nodes(self, name: str) -> Indices:
        """Return the nodes of a set that can be an interface."""
        sets, key = self._mesh.node_sets, name_key(name)
        if key not in sets:
            raise InputError(f"there is no node set '{name}'. {suggest(name, sets)}")
        listed = np.array(list(sets[key]), dtype=int)
        nodes = listed[np.isin(listed, self._mesh.used)]
        if not len(nodes):
            raise InputError(f"the node set '{name}' has no node of a solid or plane element.")
        for node in self.constrained.keys() & set(listed.tolist()):
            raise self.constrained[node].refuse(
                f"acts on node {node} of the interface '{name}', where ccx would not report the "
                "true force. Move the interface away from it."
            )
        return nodes

    def describe(self, nodes: Indices, thickness: float) -> InterfaceMesh:
        """Describe a side; ``thickness`` is the one that its forces are reported for."""
        points, cells = self._mesh.points(nodes), _facets(self._mesh, nodes)
        facet_types, modes = CELL_NAMES[self._mesh.dimension - 1], None
        if self._free_motions is not None:
            modes = np.tensordot(self._free_motions, self._motions(points), 1)
        return InterfaceMesh(
            points,
            self._deck.components,
            cells=cells,
            cell_type=None if cells is None else facet_types[cells.shape[1]],
            held=self._deck.held(nodes),
            stiffness=None if cells is None else self._stiffness(points, cells, thickness),
            free_modes=modes,
            role=self._role(nodes),
            precision=self._precision(),
        )

    def thicknesses(self, nodes: Indices) -> set[float]:
        """Return the thicknesses of the plane elements at these nodes; NaN if it varies."""
        if self._mesh.dimension == 3:
            return {1.0}
        found, side = set(), set(nodes.tolist())
        for card in self._deck.model:
            if card.keyword == "SOLIDSECTION" and (
                side & self._mesh.face_nodes(card.parameters.get("ELSET", ""), "", card)
            ):
                found.add(card.number(next(card.rows(), []), 0, default=1.0))
        return {np.nan} if "NODALTHICKNESS" in self._deck.keywords else found or {1.0}

    def _role(self, nodes: Indices) -> Role | None:
        """ccx reports no load that follows the solution, and adds none to one with an amplitude."""
        following = [self._following[n] for n in nodes.tolist() if n in self._following]
        shaped = [self._shaped[n] for n in nodes.tolist() if n in self._shaped]
        if following and shaped:
            raise shaped[0].refuse("acts on the interface through an amplitude. Give plain values.")
        return "neumann" if following else "dirichlet" if shaped else None

    def _motions(self, points: Array) -> Array:
        names = {2: ["x", "y", "rz"], 3: ["x", "y", "z", "rx", "ry", "rz"]}[self._mesh.dimension]
        centred = (points - self._points.mean(axis=0)) / np.ptp(self._points, axis=0).max()
        names = ["constant"] if self._deck.physics is HEAT else names
        return np.array([rigid_motion(name, centred, self._deck.components) for name in names])

    def _find_free_motions(self) -> Array | None:
        """Return the mixes of rigid motions that no support resists, if that can be known."""
        others = not all(map(is_continuum, self._mesh.element_types))
        cooled = self._deck.keywords & {"FILM", "RADIATE"}
        if others or cooled or self.constrained or not _is_one_body(self._mesh):
            return None
        held = ~np.isnan(self._deck.held(self._mesh.used))
        resisted = self._motions(self._points)[:, held]
        strengths, mixes = np.linalg.eigh(resisted @ resisted.T)
        return np.asarray(mixes.T[strengths <= 1e-13 * strengths.max()])

    def _stiffness(self, points: Array, cells: Indices, thickness: float) -> float | None:
        factors = (
            {"CONDUCTIVITY": 1} if self._deck.physics is HEAT else {"ELASTIC": 1, "HYPERELASTIC": 6}
        )
        moduli = [
            factors[card.keyword] * card.number(next(card.rows()), 0)
            for card in self._deck.model
            if card.keyword in factors and card.data
        ]
        depth = 2 * np.linalg.norm(points.mean(axis=0) - self._points.mean(axis=0))
        depth = max(float(depth), 0.5 * float(np.ptp(self._points, axis=0).min()))
        if not moduli or min(moduli) <= 0 or not depth or not np.isfinite(thickness):
            return None
        edges = points[cells[:, 1:3]] - points[cells[:, :1]]
        area = np.linalg.norm(edges[:, 0], axis=1).sum() * thickness
        if self._mesh.dimension == 3:
            share = 0.5 if cells.shape[1] in (3, 6) else 1.0
            area = share * np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).sum()
        return float(np.exp(np.mean(np.log(moduli))) * area / len(points) / depth)

    def _precision(self) -> float:
        digits = Digits()
        for card in self._deck.model:
            for axis in (1, 2, 3) if card.keyword == "NODE" else ():
                digits.learn([row[axis] for row in card.rows() if len(row) > axis])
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


def _is_one_body(mesh: CalculixMesh) -> bool:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    blocks = [np.searchsorted(mesh.used, elements) for elements in mesh.blocks.values()]
    first = np.concatenate([np.repeat(block[:, 0], block.shape[1]) for block in blocks])
    other = np.concatenate([block.ravel() for block in blocks])
    links = coo_array((np.ones(len(first)), (first, other)), shape=(len(mesh.used),) * 2)
    return bool(connected_components(links, directed=False)[0] == 1)
