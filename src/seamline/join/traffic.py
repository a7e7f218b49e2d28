"""One step's way from preCICE through the solver and back.

preCICE's data are values at points in time. A solver of the theta method takes and gives the
mean load over a step instead, so loads that are read are averaged, and the mean is undone in
those that are written. Two such solvers then solve the equations of the undivided body.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.linalg import norm

from seamline.arrays import Array
from seamline.coupling.initial_values import zeros_on
from seamline.coupling.subdomain import Response, Step
from seamline.errors import RunWarning
from seamline.join.initial import InitialData
from seamline.join.library_calls import LibraryCalls
from seamline.join.meshes.conversion import Conversion
from seamline.join.solver import Solver

_NOTABLE_SWING = 0.05


class Traffic:
    def __init__(
        self, link: LibraryCalls, solver: Solver, conversions: Sequence[Conversion]
    ) -> None:
        self._link, self._solver = link, solver
        self._incoming = [one for one in conversions if one.port.direction == "read"]
        self._outgoing = [one for one in conversions if one.port.direction == "write"]
        self._written: dict[Conversion, list[Array]] = {}
        """For the last four steps."""
        self._at_window_start = dict(self._written)
        self._largest = dict.fromkeys(self._outgoing, 0.0)

    def begin(self, initial: InitialData, initialised: set[str | None]) -> None:
        """Partners take data that the XML does not initialise for zero."""
        is_asked = self._link.needs_initial_data()
        for conversion in self._outgoing:
            port, zeros = conversion.port, np.zeros(conversion.shape)
            is_increment = port.meaning == "increment"
            is_needed = is_increment or port.name in initialised
            data = initial.of(conversion) if is_needed else zeros
            self._written[conversion] = [data]
            if is_asked:
                self._link.write(conversion, zeros if is_increment else data)
        self.accept()

    def incoming(self, after: float) -> list[Array]:
        """The data at a time from now."""
        return [self._link.read(conversion, after) for conversion in self._incoming]

    def take(self, step: Step, size: float) -> list[Array]:
        """Read, solve and write. Return what was read for the step's end."""
        solver, at_end = self._solver, self.incoming(size)
        dirichlet: dict[str, Array] = {}
        neumann = zeros_on(solver.sides)
        for conversion, data in zip(self._incoming, at_end, strict=True):
            if not conversion.port.is_load:
                dirichlet |= conversion.values(data)
                continue
            if solver.theta < 1:
                data = solver.theta * data + (1 - solver.theta) * self._link.read(conversion, 0.0)
            for side, loads in conversion.loads(data).items():
                neumann[side] += loads
        neumann = {side: loads for side, loads in neumann.items() if side not in dirichlet}
        self._write(solver.solve(step, dirichlet, neumann))
        return at_end

    def accept(self) -> None:
        """The window is over."""
        self._at_window_start = dict(self._written)
        for conversion, recent in self._written.items():
            self._largest[conversion] = max(self._largest[conversion], float(norm(recent[-1])))

    def rewind(self) -> None:
        self._written = dict(self._at_window_start)

    def warnings(self) -> Iterator[RunWarning]:
        """With theta = 0.5, an error in a load at time zero comes back with each step's sign."""
        for conversion, loads in self._written.items():
            if self._solver.theta != 0.5 or not conversion.port.is_load or len(loads) < 4:
                continue
            swing = norm(np.diff(np.array(loads), 3, axis=0)) / 8
            largest = max(self._largest[conversion], float(norm(loads, axis=(1, 2)).max()))
            if swing > _NOTABLE_SWING * largest:
                yield RunWarning(
                    "alternating-load",
                    f"the {conversion.port.name} that is written alternates from step to step by "
                    f"{swing / largest:.0%} of its size, as theta = 0.5 damps nothing. That is "
                    "harmless only if the partner averages it over each step. Set "
                    'initialize="true" on its <exchange>, or raise theta.',
                )

    def _write(self, response: Response) -> None:
        theta = self._solver.theta
        data: Array
        for conversion in self._outgoing:
            if conversion.port.is_load:
                mean = conversion.of_reactions(response.reactions)
                data = (mean - (1 - theta) * self._written[conversion][-1]) / theta
            else:
                data = conversion.of_traces(response.traces)
            self._written[conversion] = [*self._written[conversion][-3:], data]
            if conversion.port.meaning == "increment":
                data = data - self._at_window_start[conversion][-1]
            self._link.write(conversion, data)
