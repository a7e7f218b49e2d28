"""Numbers for the unknowns on all interfaces."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from seamline.arrays import Indices, Mask
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.topology.layout import Layout


def consecutive(sizes: Sequence[int], start: int = 0) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=start))]


class Numbering:
    """Rows stack the Dirichlet sides of all interfaces, and columns the Neumann sides.

    An unknown is one component at one node of one subdomain. Where two of the subdomain's sides
    meet, it appears in several rows or columns.
    """

    def __init__(self, layout: Layout) -> None:
        self.meshes = [layout.meshes(interface) for interface in layout.interfaces]
        self.rows, self.columns = (
            consecutive([len(pair[end].points) * pair[end].components for pair in self.meshes])
            for end in (0, 1)
        )
        self.shape = (self.rows[-1].stop, self.columns[-1].stop) if self.meshes else (0, 0)
        self.row_unknowns: Indices = np.empty(self.shape[0], dtype=int)
        self.column_unknowns: Indices = np.empty(self.shape[1], dtype=int)
        places: dict[str, list[tuple[InterfaceMesh, Indices]]] = {}
        for index, interface in enumerate(layout.interfaces):
            # What the engine maps lives on the other side's points, so it shares none.
            first = str(interface) if interface.mapped_by_engine else interface.dirichlet.subdomain
            places.setdefault(first, []).append(
                (self.meshes[index][0], self.row_unknowns[self.rows[index]])
            )
            places.setdefault(interface.neumann.subdomain, []).append(
                (self.meshes[index][1], self.column_unknowns[self.columns[index]])
            )
        self.count = 0
        for sides in places.values():
            self._number(sides)
        self.held: Mask = np.zeros(self.count, dtype=bool)
        """By unknown: whether an outer condition sets it."""
        for mesh, unknowns in (side for sides in places.values() for side in sides):
            if mesh.held is not None:
                self.held[unknowns] |= ~np.isnan(mesh.held).ravel()

    def _number(self, sides: Sequence[tuple[InterfaceMesh, Indices]]) -> None:
        seen: dict[tuple[float, ...], int] = {}
        for position, (mesh, unknowns) in enumerate(sides):
            firsts = self.count + mesh.components * np.arange(len(mesh.points))
            self.count += unknowns.size
            if len(sides) > 1:
                points = [(mesh.components, *point) for point in mesh.points.tolist()]
                if position:
                    firsts = np.array([seen.get(p, n) for p, n in zip(points, firsts, strict=True)])
                seen |= {
                    p: n for p, n in zip(points, firsts.tolist(), strict=True) if p not in seen
                }
            unknowns[:] = (firsts[:, None] + np.arange(mesh.components)).ravel()
