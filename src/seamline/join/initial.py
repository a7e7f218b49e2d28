"""What a participant writes for time zero."""

from functools import cached_property

import numpy as np

from seamline.arrays import Array
from seamline.coupling.initial_values import (
    initial_values,
    on_sides,
    shows_initial_field,
    zeros_on,
)
from seamline.coupling.subdomain import Role, SideData, Step
from seamline.join.meshes.conversion import Conversion
from seamline.join.solver import Solver

_STRESS_COLUMNS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


class InitialData:
    """From the key ``initial``, else from the field, else from a solve that is not committed."""

    def __init__(self, solver: Solver, roles: dict[str, Role], step_size: float) -> None:
        self._solver, self._roles, self._step_size = solver, roles, step_size

    def of(self, conversion: Conversion) -> Array:
        """For an increment, the value that it counts from."""
        port, joined, solver = conversion.port, conversion.joined, self._solver
        if port.table.initial is not None:
            return np.full(conversion.shape, port.table.initial, dtype=float)
        if solver.stepping != "time" or solver.time_order == 0:
            return np.zeros(conversion.shape)
        if not port.is_load:
            return conversion.of_traces(self._values)
        field = solver.field() if joined.has_normals and shows_initial_field(joined.sides) else None
        fluxes = on_sides(field, joined.sides, "heat_flux" if joined.components == 1 else "stress")
        if fluxes is None:
            return conversion.of_reactions(self._reactions)
        return conversion.of_nodal_reactions(_normal_integral(conversion, fluxes))

    @cached_property
    def _values(self) -> SideData:
        solver = self._solver
        known = initial_values(solver.sides, solver.field, solver.solve, self._step_size)
        return zeros_on(solver.sides) | known

    @cached_property
    def _reactions(self) -> SideData:
        """What it takes to keep the sides at their initial values for a step."""
        held = {s: self._values[s] for s, role in self._roles.items() if role == "dirichlet"}
        free = {s: zeros for s, zeros in zeros_on(self._solver.sides).items() if s not in held}
        return self._solver.solve(Step(self._step_size, self._step_size), held, free).reactions


def _normal_integral(conversion: Conversion, fluxes: SideData) -> Array:
    """The nodal reactions that belong to a heat flux or a stress."""
    joined = conversion.joined
    flux, components = joined.mean(fluxes), joined.components
    tensor = -flux[:, None] if components == 1 else flux[:, _STRESS_COLUMNS[:components]]
    parts = [mass @ tensor[..., axis] for axis, mass in enumerate(joined.normal_masses)]
    return np.asarray(np.sum(parts, axis=0))
