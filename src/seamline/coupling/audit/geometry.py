"""Parts that overlap, or that touch and are not joined."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from seamline.coupling.audit.overlaps import find_overlaps
from seamline.coupling.subdomain import WHOLE_BOUNDARY, InterfaceMesh
from seamline.coupling.topology.contacts import Contact, find_contacts
from seamline.coupling.topology.interface import Side, mesh_of
from seamline.coupling.topology.layout import Layout
from seamline.coupling.transfer.geometry.sides import place
from seamline.errors import RunWarning

Surfaces = Mapping[Side, InterfaceMesh]


def overlapping(layout: Layout, surfaces: Surfaces) -> Iterator[RunWarning]:
    gaps = {
        frozenset(side.subdomain for side in interface.sides): interface.max_gap
        for interface in layout.interfaces
        if interface.max_gap
    }
    for (first, second), point, depth in find_overlaps(_whole_boundaries(surfaces), gaps):
        size = f"by {depth:.3g}" if depth else "up to a boundary that they have in common"
        yield RunWarning(
            "overlap",
            f"{first} and {second} overlap {size}, at {place(point)}, so that space counts twice. "
            "Cut the meshes so that they only touch.",
        )


def not_joined(layout: Layout, surfaces: Surfaces) -> Iterator[RunWarning]:
    joined = [
        {side.subdomain: mesh_of(side, layout.descriptions) for side in interface.sides}
        for interface in layout.interfaces
    ]
    for contact in find_contacts(surfaces, joined) if len(surfaces) > 1 else ():
        first, second = (side.subdomain for side in contact.sides)
        yield RunWarning(
            "not-joined",
            f"{first} and {second} touch {_extent(contact)} but are not joined there, so the model "
            "has a crack. Add an [[interface]] for that place.",
        )


def unmerged(surfaces: Surfaces) -> Iterator[RunWarning]:
    for name, boundary in _whole_boundaries(surfaces).items():
        if len(shells := _shells(boundary)) > 1 and (contacts := find_contacts(shells)):
            yield RunWarning(
                "not-joined",
                f"parts of {name} touch {_extent(contacts[0])} but share no nodes, so the model "
                "has a crack. Merge the mesh's coincident nodes.",
            )


def _whole_boundaries(surfaces: Surfaces) -> dict[str, InterfaceMesh]:
    return {side.subdomain: mesh for side, mesh in surfaces.items() if side.name == WHOLE_BOUNDARY}


def _extent(contact: Contact) -> str:
    measure = "an area" if len(contact.place) == 3 else "a length"
    size = f"over {measure} of {contact.area:.3g} " if contact.area else ""
    return f"{size}at {place(contact.place)}"


def _shells(boundary: InterfaceMesh) -> dict[Side, InterfaceMesh]:
    """The connected parts of a boundary, each as if it were a subdomain's."""
    if (cells := boundary.cells) is None:
        return {}
    ends = np.repeat(cells[:, 0], cells.shape[1]), cells.ravel()
    links = sparse.csr_array((np.ones(cells.size), ends), shape=(len(boundary.points),) * 2)
    count, labels = connected_components(links, directed=False)
    shells = {}
    for label in range(count if count > 1 else 0):
        points = np.flatnonzero(labels == label)
        own = np.searchsorted(points, cells[labels[cells[:, 0]] == label])
        shells[Side(str(label), WHOLE_BOUNDARY)] = replace(
            boundary, points=boundary.points[points], cells=own, held=None, free_modes=None
        )
    return shells
