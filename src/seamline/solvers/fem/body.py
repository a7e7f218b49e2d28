"""The equations of a subdomain with built-in physics."""

import numpy as np

from seamline.arrays import Array, Mask, Sparse
from seamline.schema import Placement
from seamline.solvers.fem.assembly import Assembler, add_matrices
from seamline.solvers.fem.conditions import Conditions
from seamline.solvers.fem.equations import Equations
from seamline.solvers.fem.materials import von_mises
from seamline.solvers.fem.regions import regions_of
from seamline.solvers.fem.supports import Prescribed
from seamline.solvers.mesh.meshing import make_mesh
from seamline.solvers.settings import FiniteElementSettings


class Body(Equations):
    """A mesh with its materials and conditions."""

    conditions: Conditions

    def __init__(self, settings: FiniteElementSettings, placement: Placement) -> None:
        mesh = make_mesh(settings, placement)
        field = ("displacement", mesh.dimension) if settings.is_solid else ("temperature", 1)
        super().__init__(f"subdomain.{placement.name}", mesh, *field)
        regions = regions_of(settings, mesh, placement)
        self.conditions = Conditions(settings, mesh, placement)
        self.assembler = Assembler(mesh, regions, self.components)
        self.volume = self.assembler.volume
        self.is_linear = regions[0].material.is_linear
        self._films = self.conditions.films
        self.stiffness_uses_time = any(film.coefficient.uses_time for film in self._films.values())
        self._order = 2 if self.is_solid else 1
        if regions[0].density:
            self.rates[self._order] = self.assembler.mass
            self.theta = settings.theta or (0.5 if self.is_solid else 1.0)
            self.values = self._initial(settings, self.field_name)
            self.velocity = self._initial(settings, "velocity")

    def internal_force(self, values: Array, time: float) -> Array:
        force = self.assembler.force(values)
        for film in self._films.values():
            force += film.outflow(values, time, self.conditions.factor(time))
        return force

    def external_force(self, time: float) -> Array:
        return self.conditions.load(time)

    def tangent(self, values: Array) -> Sparse:
        matrix = self.assembler.tangent(values, self.theta, self.rate_factor(self._order))
        if not self._films:
            return matrix
        terms = [
            matrix,
            *(self.theta * film.matrix(self.step.time) for film in self._films.values()),
        ]
        return add_matrices([(term, np.arange(self.size)) for term in terms], self.size)

    def strain(self, change: Array, values: Array) -> float:
        return self.assembler.largest_gradient(change)

    def rests_at_zero(self) -> bool:
        return not self._films or not self.force(np.zeros(self.size)).any()

    def grounded(self) -> Mask:
        is_grounded = np.full(self.size, bool(self.rates))
        for film in self._films.values():
            is_grounded |= film.matrix(self.step.time).diagonal() > 0
        return is_grounded

    @property
    def modulus(self) -> float:
        return self.assembler.modulus

    def point_data(self, values: Array) -> dict[str, Array]:
        output = self.assembler.nodal_output(values)
        if self.is_solid:
            return {"stress": output, "von_mises": von_mises(output)}
        # ParaView draws arrows for three components only.
        return {"heat_flux": np.pad(output, ((0, 0), (0, 3 - output.shape[1])))}

    def exchanged(self, values: Array) -> dict[str, list[float]]:
        ends = [(self.theta, values, self.step.time)]
        if self.theta < 1:
            ends.append((1 - self.theta, self.values, self.start_time))
        totals = {name: [0.0] for name in self._films}
        for weight, field, time in ends:
            for name, film in self._films.items():
                outflow = film.outflow(field, time, self.conditions.factor(time))
                totals[name][0] -= weight * float(outflow.sum())
        return totals

    def _initial(self, settings: FiniteElementSettings, name: str) -> Array:
        values = getattr(settings.initial, name, None)
        if values is None:
            return np.zeros(self.size)
        prescribed = Prescribed(values, self.components, f"{self.key}.initial.{name}")
        return prescribed.at(self.mesh.points, 0.0).ravel()
