"""What a participant writes for time zero, which the contract has no method for."""

from functools import cached_property

import numpy as np

from seamline.arrays import Array
from seamline.coupling.initial_values import instant, rows_in
from seamline.coupling.subdomain import Field, Role, SideData, Step
from seamline.join.conversion import Conversion
from seamline.join.solver import Solver

_STRESS_COLUMNS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


class InitialData:
    """From the key ``initial``, else from the field, else from a solve that is not committed."""

    def __init__(self, solver: Solver, roles: dict[str, Role], step_size: float) -> None:
        self._solver, self._roles, self._step_size = solver, roles, step_size
        self._field: Field | None = solver.field()

    def of(self, conversion: Conversion) -> Array:
        """For an increment, the value that it counts from."""
        port = conversion.port
        if port.table.initial is not None:
            return np.full(conversion.shape, port.table.initial, dtype=float)
        if self._solver.stepping != "time":
            return np.zeros(conversion.shape)
        if not port.is_load:
            return conversion.of_traces(self._values)
        fluxes = self._on_sides("heat_flux" if conversion.patch.components == 1 else "stress")
        if fluxes is None or not conversion.patch.has_normals:
            return conversion.of_reactions(self._reactions)
        return conversion.of_nodal_reactions(_normal_integral(conversion, fluxes))

    @cached_property
    def _values(self) -> SideData:
        if (values := self._on_sides()) is not None:
            return values
        sides, zeros = self._solver.sides, self._solver.zeros()
        free = {side: zeros[side] for side in zeros if sides[side].role != "dirichlet"}
        held = {side: zeros[side] for side in zeros if side not in free}
        return {**held, **self._solver.solve(instant(self._step_size), held, free).traces}

    @cached_property
    def _reactions(self) -> SideData:
        """What it takes to keep the sides at their initial values for a step."""
        held = {s: self._values[s] for s, role in self._roles.items() if role == "dirichlet"}
        free = {side: zeros for side, zeros in self._solver.zeros().items() if side not in held}
        return self._solver.solve(Step(self._step_size, self._step_size), held, free).reactions

    def _on_sides(self, name: str | None = None) -> SideData | None:
        """The field's values, or one of its point data."""
        field, found = self._field, {}
        data = field and (field.point_data.get(name) if name else field.values)
        for side, mesh in self._solver.sides.items():
            if data is None or (rows := rows_in(field, mesh)) is None:
                return None
            found[side] = np.asarray(data, dtype=float)[rows].reshape(len(rows), -1)
        return found


def _normal_integral(conversion: Conversion, fluxes: SideData) -> Array:
    """The nodal reactions that belong to a heat flux or a stress."""
    patch = conversion.patch
    flux, components = patch.mean(fluxes), patch.components
    tensor = -flux[:, None] if components == 1 else flux[:, _STRESS_COLUMNS[:components]]
    parts = [mass @ tensor[..., axis] for axis, mass in enumerate(patch.normal_masses)]
    return np.asarray(np.sum(parts, axis=0))
