"""Between the data on a preCICE mesh and the values and nodal loads of the contract.

A load that is read acts on the body. A load that is written is the body's on its neighbour.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from seamline.arrays import Array
from seamline.coupling.densities import Densities
from seamline.coupling.subdomain import InterfaceMesh, SideData
from seamline.errors import InputError
from seamline.join.meshes.joined_sides import JoinedSides, resized, same_places
from seamline.join.meshes.vertices import CellVertices, NodeVertices
from seamline.join.setup.plan import DataPort, ExchangePlan


class Conversion:
    """One port's. ``shares`` is each side's part of the reaction at each of its points."""

    def __init__(
        self,
        port: DataPort,
        vertices: NodeVertices | CellVertices,
        is_vector: bool,
        shares: SideData,
    ) -> None:
        self.port, self.vertices, self.joined = port, vertices, vertices.joined
        self.is_vector = is_vector
        self.shape = len(vertices.points), self.joined.dimensions if is_vector else 1
        self._shares = shares
        self._check()

    def values(self, data: Array) -> dict[str, Array]:
        """What the sides are held at."""
        values = resized(data, self.joined.components)
        if isinstance(self.vertices, CellVertices):
            values = self._projection.of(self.vertices.integrate(values))
        return self.joined.spread_values(values)

    def loads(self, data: Array) -> dict[str, Array]:
        """The nodal loads on the sides."""
        port, vertices = self.port, self.vertices
        if port.meaning == "pressure":
            loads = -vertices.integrate_normal(data)[:, 0]
        elif port.meaning == "flux-vector":
            flux = resized(data, self.joined.points.shape[1])
            loads = -np.einsum("nii->n", vertices.integrate_normal(flux))[:, None]
        elif port.meaning == "density":
            loads = vertices.integrate(data)
        elif isinstance(vertices, CellVertices):
            loads = vertices.integrate(data / vertices.areas) / port.table.thickness
        else:
            loads = data / port.table.thickness
        return self.joined.spread_loads(port.table.sign * resized(loads, self.joined.components))

    def of_traces(self, traces: SideData) -> Array:
        return resized(self.vertices.sample(self.joined.mean(traces)), self.shape[1])

    def of_reactions(self, reactions: SideData) -> Array:
        shared = {side: self._shares[side] * reactions[side] for side in self.port.sides}
        return self.of_nodal_reactions(self.joined.total(shared))

    def of_nodal_reactions(self, reactions: Array) -> Array:
        port, vertices = self.port, self.vertices
        loads = -port.table.sign * reactions
        if port.meaning == "nodal" and isinstance(vertices, NodeVertices):
            return resized(loads * port.table.thickness, self.shape[1])
        data = vertices.sample(self._densities.of(loads))
        if port.meaning == "nodal" and isinstance(vertices, CellVertices):
            data = data * vertices.areas * port.table.thickness
        elif port.meaning == "pressure":
            data = (data * vertices.normals).sum(axis=1, keepdims=True)
        elif port.meaning == "flux-vector":
            data = data * vertices.normals
        return resized(data, self.shape[1])

    @cached_property
    def _densities(self) -> Densities:
        """Where the sides meet another partner's, their part of the reaction is unknown."""
        joined = self.joined
        own = _shares({side: joined.sides[side] for side in self.port.sides})
        is_shared = joined.total({side: own[side] - self._shares[side] for side in own}) > 0
        return Densities(joined.mass, joined.nodes, joined.is_held | is_shared)

    @cached_property
    def _projection(self) -> Densities:
        return Densities(self.joined.mass, self.joined.nodes, np.zeros_like(self.joined.is_held))

    def _check(self) -> None:
        port, joined = self.port, self.joined
        dimension = joined.points.shape[1]
        needs_vector, components = {
            "pressure": (False, dimension),
            "flux-vector": (True, 1),
        }.get(port.meaning, (joined.components > 1, dimension if self.is_vector else 1))
        is_bar = dimension == 1 and port.meaning != "flux-vector"
        if joined.components != components or (self.is_vector != needs_vector and not is_bar):
            port.refuse(
                f"{port.name} is {'vector' if self.is_vector else 'scalar'} data, which cannot "
                f"be '{port.meaning}' on sides with {joined.components} component(s) in "
                f"{dimension}D. Check the subdomain's physics, and {port.direction}_as."
            )
        if port.meaning in ("pressure", "flux-vector") and not joined.has_normals:
            port.refuse(
                f"{port.name} needs normals, so the sides need cells that all face outward. "
                f'Give them such cells, or exchange a load with {port.direction}_as = "density".'
            )
        is_prescribed = port.direction == "read" and not port.is_load
        if is_prescribed and port.table.location == "face-centres":
            port.refuse(f'face centres are too few to prescribe {port.name}. Use "nodes".')
        initial = port.table.initial
        if port.direction == "write" and initial and len(initial) not in (1, self.shape[1]):
            port.refuse(f"initial has {len(initial)} values; give 1 or {self.shape[1]}.")


def conversions(plan: ExchangePlan, sides: Mapping[str, InterfaceMesh]) -> list[Conversion]:
    """One for each port. Those on one mesh share their vertices."""
    shares = _shares({side: sides[side] for side in sides if plan.roles[side] == "dirichlet"})
    by_mesh: dict[str, NodeVertices | CellVertices] = {}
    for port in plan.ports:
        for side in port.sides:
            if (role := sides[side].role) not in (None, port.role):
                port.refuse(f"'{side}' can only be a {role} side. Swap what is read and written.")
        try:
            if port.mesh not in by_mesh:
                joined = JoinedSides({s: sides[s] for s in port.sides}, plan.xml.meshes[port.mesh])
                location = port.table.location
                by_mesh[port.mesh] = (
                    NodeVertices(joined)
                    if location == "nodes"
                    else CellVertices(joined, at_centres=location == "face-centres")
                )
        except InputError as error:
            port.refuse(str(error))
    vectors = plan.xml.vectors
    return [Conversion(p, by_mesh[p.mesh], p.name in vectors, shares) for p in plan.ports]


def _shares(sides: Mapping[str, InterfaceMesh]) -> dict[str, Array]:
    """Each side reports the whole reaction of a node, so those that meet there divide it."""
    if not sides:
        return {}
    places = same_places(np.vstack([mesh.points for mesh in sides.values()]))
    shares = 1 / np.bincount(places)[places, None]
    ends = np.cumsum([len(mesh.points) for mesh in sides.values()])
    return dict(zip(sides, np.split(shares, ends[:-1]), strict=True))
