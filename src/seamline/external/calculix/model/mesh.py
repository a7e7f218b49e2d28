"""The solid or plane elements of a deck, and the nodes that its loads and ties touch."""

import re
from collections.abc import Sequence

import numpy as np

from seamline.arrays import Array, Indices
from seamline.cells import reference_cell
from seamline.errors import InputError
from seamline.formats.cards import Card, name_key
from seamline.formats.elements import cell_type_of, is_continuum
from seamline.formats.mesh import DeckMesh

_FACE_LABEL = re.compile(r"[PSFR](\d)")


class CalculixMesh(DeckMesh):
    """A mesh that can be coupled."""

    def __init__(self, cards: Sequence[Card]) -> None:
        # Unlike Abaqus, ccx makes no node set from an element set.
        super().__init__([c.without("ELSET") if c.keyword == "NSET" else c for c in cards])
        self.element_types = list(dict.fromkeys(kind for kind, _ in self.elements.values()))
        self.blocks = self.cells(n for n, (kind, _) in self.elements.items() if is_continuum(kind))
        dimensions = {reference_cell(cell_type).dimension for cell_type in self.blocks}
        types = ", ".join(self.element_types)
        if len(dimensions) > 1:
            raise InputError(
                f"the deck mixes solid and plane elements ({types}). If the plane "
                "ones only mark surfaces, as Gmsh writes them, remove them and keep the node sets."
            )
        if not dimensions:
            raise InputError(
                "the deck needs either solid elements (C3D) or plane ones (CPE, CPS, CAX), and has "
                f"{types or 'no elements'}. Shell and beam models cannot be coupled."
            )
        self.dimension: int = dimensions.pop()
        self.used = np.unique(np.concatenate([nodes.ravel() for nodes in self.blocks.values()]))
        self.is_axisymmetric = any(kind.startswith("CAX") for kind in self.element_types)
        self.sectors = 180 if self.is_axisymmetric else 1
        """ccx solves a sector of 2 degrees, but takes nodal loads for the full circle."""

    def points(self, nodes: Indices) -> Array:
        """Return the coordinates of nodes."""
        points = np.array([self.nodes[node] for node in nodes.tolist()]).reshape(-1, 3)
        return points[:, : self.dimension]

    def types_at(self, nodes: Indices) -> set[str]:
        """Return the types of the elements that touch these nodes."""
        side = set(nodes.tolist())
        return {kind for kind, own in self.elements.values() if not side.isdisjoint(own)}

    def face_nodes(self, word: str, label: str, card: Card) -> set[int]:
        """Return the nodes of a surface, of one face of elements, or of whole elements."""
        key = name_key(word)
        if key in self.surfaces and key not in self.element_sets:
            return self.surface_nodes(word)
        return self._on_face(self.elements_of(word, card), label)

    def surface_nodes(self, name: str) -> set[int]:
        """Return the nodes of a surface."""
        found: set[int] = set()
        for _, label, members in self.surfaces.get(name_key(name), []):
            found.update(members if label == "NODE" else self._on_face(members, label))
        return found

    def _on_face(self, elements: list[int], label: str) -> set[int]:
        face, found = _FACE_LABEL.match(label), set[int]()
        for kind, nodes in map(self.elements.__getitem__, elements):
            faces = reference_cell(cell_type_of(kind)).faces if is_continuum(kind) else []
            if face and 0 < int(face[1]) <= len(faces):
                nodes = tuple(nodes[local] for local in faces[int(face[1]) - 1])
            found.update(nodes)
        return found
