"""Small changes of one side's data, and the subdomain's answers to them."""

from collections.abc import Mapping

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.coupling.guard import blamed_on, checked
from seamline.coupling.subdomain import Role, Subdomain
from seamline.coupling.trial.findings import Trial
from seamline.errors import SubdomainError

_ROUNDING = 1e-13


class ProbedSide:
    """One side's answers to changes of its own data, with all other data at rest."""

    def __init__(self, subdomain: Subdomain, roles: Mapping[str, Role], name: str, trial: Trial):
        self.subdomain, self.roles, self.name, self.trial = subdomain, roles, name, trial
        self.loaded = roles[name] == "neumann"
        with blamed_on(name):
            self.meshes = {side: subdomain.interface(side) for side in roles}
            self.mesh = self.meshes[name]
            self.points = np.asarray(self.mesh.points, float).reshape(len(self.mesh.points), -1)
        self.zero = self._rest(name) * 0
        held = self.mesh.held
        self.free: Mask = (
            self.zero == 0 if held is None else np.isnan(held).reshape(self.zero.shape)
        )
        self.declared_noise = 0.0
        self.noise = _ROUNDING
        self.scatter, self.size = self.zero, 1.0
        self.base = self.answer(self.zero)

    def _rest(self, side: str) -> Array:
        mesh = self.meshes[side]
        zero = np.zeros((len(mesh.points), mesh.components))
        if mesh.held is None or self.roles[side] == "neumann":
            return zero
        return np.nan_to_num(mesh.held).reshape(zero.shape)

    def answer(self, pattern: Array) -> Array:
        data = {side: self._rest(side) for side in self.roles}
        data[self.name] = data[self.name] + self.size * pattern
        values = {side: data[side] for side, role in self.roles.items() if role == "dirichlet"}
        loads = {side: data[side] for side, role in self.roles.items() if role == "neumann"}
        self.trial.solves += 1
        with blamed_on(self.name):
            response = self.subdomain.solve(values, loads)
            self.declared_noise = response.noise
            found = (response.traces if self.loaded else response.reactions).get(self.name)
            what = "trace" if self.loaded else "reaction"
            return checked(found, self.zero.shape, f"the {what} of side '{self.name}'")

    def change(self, pattern: Array) -> Array:
        return self.answer(pattern) - self.base

    def push(self, nodes: Indices | int, component: int, weights: Array | float = 1.0) -> Array:
        pattern = self.zero.copy()
        pattern[nodes, component] = weights
        return pattern

    def floor(self, change: Array, component: int | slice = slice(None)) -> float:
        """Return the size below which entries of this change mean nothing."""
        rounding = self.noise * (largest(self.base[:, component]) + largest(change))
        return 20 * max(rounding, largest(self.scatter[:, component]))

    def spread(self, component: int) -> Indices:
        """Pick a few free nodes, with their partners in a reversed list."""
        free = np.flatnonzero(self.free[:, component])
        picked = free[(np.array([0.1, 0.3, 0.42]) * len(free)).astype(int)]
        both = np.unique([*picked, *(len(self.free) - 1 - picked)])
        return np.compress(self.free[both, component], both)


def largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0.0))


def choose_size(side: ProbedSide, pattern: Array, amplitude: float | None) -> Array:
    """Scale the probes to be small, yet clear of the printed digits. Return the last answer."""
    extent = largest(np.ptp(side.points, axis=0)) or largest(side.points) or 1.0
    motion = amplitude or 1e-4 * extent / len(side.points) ** 0.5
    size = motion * (side.mesh.stiffness or 1 / motion) if side.loaded else motion
    too_small, too_large, best = 0.0, np.inf, None
    for attempt in range(12):
        side.size = size
        try:
            answer = side.answer(pattern)
        except SubdomainError as error:
            if not error.retryable or (attempt > 5 and best is None):
                raise
            factor, too_large = 1e-3, size
        else:
            best = size, answer
            change = largest(answer - side.base)
            wanted = max(0.03 * largest(side.base), motion if side.loaded else 0.0)
            if change <= 1e-6 * largest(side.base) or side.declared_noise > 1e-4:
                factor, too_small = 1e3 if side.declared_noise <= 1e-4 else 30.0, size
            else:
                factor = wanted / change if side.loaded else max(wanted / change, 1.0)
        if 0.2 < factor < 5 or not too_small < size * factor < too_large:
            break
        size *= factor
    side.size = size if best is None else best[0]
    return side.answer(pattern) if best is None else best[1]
