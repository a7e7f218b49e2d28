"""The nodes with which meshes meet, by the coupling's own rules of contact."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from seamline.arrays import Indices
from seamline.coupling.messaging.server import Description
from seamline.coupling.subdomain import WHOLE_BOUNDARY, InterfaceMesh
from seamline.coupling.topology.interface import Interface, Side
from seamline.coupling.topology.patches import divide
from seamline.solvers.mesh.mesh import Boundary, Mesh, find_boundary


def meeting_nodes(
    meshes: Mapping[str, Mesh], seams: Sequence[Sequence[tuple[str, str]]], search: bool
) -> Iterator[dict[Side, Indices]]:
    """Yield the nodes on both sides of each seam, and with ``search`` of each further contact."""
    interfaces = [Interface(Side(*first), Side(*second)) for first, second in seams]
    sides = [side for interface in interfaces for side in interface.sides]
    sides += [Side(name, WHOLE_BOUNDARY) for name in meshes if search]
    boundaries: dict[str, dict[str, Boundary]] = {name: {} for name in meshes}
    for name, side in sides:
        boundaries[name][side] = find_boundary(meshes[name], side, f"subdomain.{name}")
    descriptions = {
        name: Description({s: _surface(meshes[name], b) for s, b in own.items()}, ["divide"])
        for name, own in boundaries.items()
    }
    division = divide(interfaces, descriptions, search)

    def nodes(name: str, side: str) -> Indices:
        patch = division.patches.get(name, {}).get(side)
        return (
            boundaries[name][patch.side].nodes[patch.points]
            if patch
            else boundaries[name][side].nodes
        )

    for interface in division.interfaces:
        yield {side: nodes(*side) for side in interface.sides}


def _surface(mesh: Mesh, boundary: Boundary) -> InterfaceMesh:
    return InterfaceMesh(
        mesh.points[boundary.nodes],
        cells=np.searchsorted(boundary.nodes, boundary.facets),
        cell_type=mesh.facet_type,
        precision=mesh.precision,
    )
