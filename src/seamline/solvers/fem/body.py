"""The discrete equations of one subdomain in one step: force(u) = load, with some values held.

Time steps balance the mean over the step, with the weight theta on its end:

    heat    C (u1 - u0) / dt + mean(internal - external) = interface load
    solids  M (v1 - v0) / dt + mean(internal - external) = interface load,  u1 = u0 + dt mean(v)

For solids theta = 1/2 is Newmark's average acceleration. In this form no acceleration is stored,
so the first step needs no interface force at time zero, and the equations of neighbours add up
to those of the undivided body.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from seamline.arrays import Array, Sparse
from seamline.coupling.subdomain import Step
from seamline.errors import InputError
from seamline.schema import Placement
from seamline.solvers.fem.assembly import Assembler
from seamline.solvers.fem.conditions import Conditions, Prescribed
from seamline.solvers.fem.materials import SOLIDS, Conductor, Material
from seamline.solvers.mesh.meshing import make_mesh
from seamline.solvers.settings import FiniteElementSettings


class Body:
    """A mesh with its material, its conditions and its committed state."""

    def __init__(self, settings: FiniteElementSettings, placement: Placement) -> None:
        self.key = f"subdomain.{placement.name}"
        self.mesh = make_mesh(settings, placement)
        self.is_solid = settings.is_solid
        self.components = self.mesh.dimension if self.is_solid else 1
        self.size = len(self.mesh.points) * self.components
        self.material = _material(settings, self.mesh.dimension, self.key)
        self.conditions = Conditions(settings, self.mesh, placement)
        self.assembler = Assembler(self.mesh, self.material, self.components)
        self.density = _density(settings, self.key) if placement.stepping == "time" else 0.0
        self.theta = (settings.theta or (0.5 if self.is_solid else 1.0)) if self.density else 1.0
        self.values = self._initial(settings, "displacement" if self.is_solid else "temperature")
        self.velocity = self._initial(settings, "velocity")
        self._step = Step()

    @property
    def mass_factor(self) -> float:
        """The multiple of the unit mass matrix in the current step's equations."""
        if not self.density:
            return 0.0
        size = self._step.size
        return self.density / (self.theta * size**2 if self.is_solid else size)

    def begin_step(self, step: Step) -> None:
        """Pose the equations of a step that starts from the committed state."""
        self._step = step
        for name in ("held", "load"):
            self.__dict__.pop(name, None)

    @cached_property
    def held(self) -> Array:
        """The supports' values in this step, NaN elsewhere."""
        return self.conditions.held(self._step.time)

    @cached_property
    def load(self) -> Array:
        """The external force in this step, and what the last step hands on."""
        load = self.theta * self.conditions.load(self._step.time)
        if self.theta < 1:
            before = self.conditions.load(max(self._step.time - self._step.size, 0.0))
            load += (1 - self.theta) * (before - self.assembler.force(self.values))
        if self.density:
            load += self._inertia(self.values + self._step.size * self.velocity)
        return load

    def force(self, values: Array) -> Array:
        """Return the part of the equations that depends on the unknowns."""
        force = self.assembler.force(values)
        return self.theta * force + self._inertia(values) if self.density else force

    def tangent(self, values: Array) -> Sparse:
        """Return the derivative of ``force``."""
        return self.assembler.tangent(values, self.theta, self.mass_factor)

    def commit(self, values: Array) -> None:
        """End the step with these values."""
        if self.density and self.is_solid:
            mean = (values - self.values) / self._step.size
            self.velocity = (mean - (1 - self.theta) * self.velocity) / self.theta
        self.values = values
        self.begin_step(self._step)

    def restore(self, state: Mapping[str, Array]) -> None:
        """Take ``values`` and ``velocity`` as the committed state."""
        self.values, self.velocity = state["values"], state["velocity"]
        self.begin_step(self._step)

    def _inertia(self, values: Array) -> Array:
        weighted = self.assembler.mass @ values.reshape(-1, self.components)
        return np.asarray(self.mass_factor * weighted.ravel())

    def _initial(self, settings: FiniteElementSettings, name: str) -> Array:
        values = getattr(settings.initial, name, None)
        if values is None or not self.density:
            return np.zeros(self.size)
        prescribed = Prescribed(values, self.components, f"{self.key}.initial.{name}")
        return prescribed.at(self.mesh.points, 0.0).ravel()


def _material(settings: FiniteElementSettings, dimension: int, key: str) -> Material:
    table = settings.material
    if table.conductivity is not None:
        return Conductor(table.conductivity)
    if settings.plane and dimension == 3:
        raise InputError(f"{key}.plane: it does not apply to a 3D mesh; remove it.")
    assert table.young is not None and table.poisson is not None
    law = SOLIDS[settings.physics]
    return law(table.young, table.poisson, 3 - dimension if settings.plane == "stress" else 0)


def _density(settings: FiniteElementSettings, key: str) -> float:
    name = "density" if settings.is_solid else "capacity"
    density: float | None = getattr(settings.material, name)
    if density is None:
        raise InputError(
            f"{key}.material: time steps need {name}. Give its value, "
            f"or {name} = 0 for a part that is in equilibrium at every moment."
        )
    return density
