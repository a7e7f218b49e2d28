"""The discrete equations of one subdomain in one step: force(u) = load, with some values held.

Time steps balance the mean over the step, with the weight theta on its end:

    M (v1 - v0) / dt + C (u1 - u0) / dt + mean(internal - external) = interface load,
    u1 = u0 + dt mean(v).

Heat has only the capacity C, and solids only the mass M, for which theta = 1/2 is Newmark's
average acceleration. In this form no acceleration is stored, so the first step needs no interface
force at time zero, and the equations of neighbours add up to those of the undivided body.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from math import isclose, sqrt, tanh

import numpy as np

from seamline.arrays import Array, Mask, Sparse
from seamline.coupling.subdomain import Step
from seamline.errors import RunWarning
from seamline.solvers.fem.supports import Supports
from seamline.solvers.mesh.mesh import Mesh


class Equations(ABC):
    """The time scheme and the committed state. Unknowns are numbered node by node."""

    conditions: Supports
    volume: float
    is_linear: bool
    is_symmetric = True
    """False if that is not known."""
    stiffness_uses_time = False

    def __init__(self, key: str, mesh: Mesh, field_name: str, components: int) -> None:
        self.key, self.mesh = key, mesh
        self.field_name, self.components = field_name, components
        self.is_solid = field_name == "displacement" and components == mesh.dimension
        self.size = len(mesh.points) * components
        self.values: Array = np.zeros(self.size)
        self.velocity: Array = np.zeros(self.size)
        self.theta = 1.0
        self.rates: dict[int, Sparse] = {}
        """C and M by the order of their time derivative, for all components or for each."""
        self.revision = 0
        """Counts the steps that changed the tangent at given values."""
        self.step = Step()
        self._revised_size = self.step.size

    @abstractmethod
    def internal_force(self, values: Array, time: float) -> Array:
        """Return the force that depends on the field, without inertia."""

    @abstractmethod
    def external_force(self, time: float) -> Array:
        """Return the applied loads."""

    @abstractmethod
    def tangent(self, values: Array) -> Sparse:
        """Return the derivative of ``force``, always with the same pattern."""

    @abstractmethod
    def strain(self, change: Array, values: Array) -> float:
        """Measure a change of the field by how much it may alter the tangent at these values."""

    @abstractmethod
    def rests_at_zero(self) -> bool:
        """Whether a field of zero is the solution if there are no loads."""

    @abstractmethod
    def grounded(self) -> Mask:
        """Mark the unknowns at which something other than a support resists a rigid motion."""

    @property
    @abstractmethod
    def modulus(self) -> float:
        """A typical stiffness of the material."""

    @abstractmethod
    def point_data(self, values: Array) -> dict[str, Array]:
        """Return what the output shows beside the field."""

    def exchanged(self, values: Array) -> dict[str, list[float]]:
        """Return the step's mean flow into the body, by boundary, that depends on the field."""
        return {}

    def warnings(self, values: Array) -> list[RunWarning]:
        """Return what is wrong with the model, as far as these values show it."""
        return []

    def side_stiffness(self, area: float) -> float:
        """Estimate the force that moves a side by one unit, as for a rod held at its far end."""
        modulus, depth = self.theta * self.modulus, self.volume / area
        inertia = sum(
            self.rate_factor(order) * matrix.sum() * len(self.mesh.points) / matrix.shape[0]
            for order, matrix in self.rates.items()
        )
        if inertia > 0 and modulus > 0:
            reach = sqrt(modulus * self.volume / inertia)
            depth = reach * tanh(depth / reach)
        return modulus * area / depth

    def rate_factor(self, order: int) -> float:
        """Return the multiple of C or M in the current step's equations."""
        if order not in self.rates:
            return 0.0
        return 1 / (self.step.size if order == 1 else self.theta * self.step.size**2)

    def begin_step(self, step: Step) -> None:
        """Pose the equations of a step that starts from the committed state."""
        is_resized = not isclose(step.size, self._revised_size, rel_tol=1e-10)
        if (self.rates and is_resized) or (self.stiffness_uses_time and step != self.step):
            self.revision, self._revised_size = self.revision + 1, step.size
        self.step = step
        for name in ("held", "load"):
            self.__dict__.pop(name, None)

    @property
    def start_time(self) -> float:
        """The time at which the current step starts."""
        return max(self.step.time - self.step.size, 0.0)

    @cached_property
    def held(self) -> Array:
        """The supports' values in this step, NaN elsewhere."""
        return self.conditions.held(self.step.time)

    @cached_property
    def load(self) -> Array:
        """The external force in this step, and what the last step hands on."""
        load = self.theta * self.external_force(self.step.time)
        if self.theta < 1:
            before = self.external_force(self.start_time)
            load += (1 - self.theta) * (before - self.internal_force(self.values, self.start_time))
        for order in self.rates:
            load += self._rate_force(order, self._coasting(order))
        return load

    def force(self, values: Array) -> Array:
        """Return the part of the equations that depends on the unknowns."""
        force = self.theta * self.internal_force(values, self.step.time)
        for order in self.rates:
            force += self._rate_force(order, values)
        return force

    def stored(self, values: Array) -> Array:
        """Return the step's nodal inertia and damping, or the heat that it stores per time."""
        forces = [self._rate_force(order, values - self._coasting(order)) for order in self.rates]
        return sum(forces, np.zeros(self.size))

    def commit(self, values: Array) -> None:
        """End the step with these values."""
        if 2 in self.rates:
            mean = (values - self.values) / self.step.size
            self.velocity = (mean - (1 - self.theta) * self.velocity) / self.theta
        self.values = values
        self.begin_step(self.step)

    def restore(self, state: Mapping[str, Array]) -> None:
        """Take ``values`` and ``velocity`` as the committed state."""
        self.values, self.velocity = state["values"], state["velocity"]
        self.begin_step(self.step)

    def _coasting(self, order: int) -> Array:
        return self.values + self.step.size * self.velocity if order == 2 else self.values

    def _rate_force(self, order: int, values: Array) -> Array:
        matrix = self.rates[order]
        weighted = matrix @ values.reshape(matrix.shape[0], -1)
        return np.asarray(self.rate_factor(order) * weighted.ravel())
