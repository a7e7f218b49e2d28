"""The audit of a run. It listens to the engine, so it costs no solve and suits every engine."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from seamline.arrays import Array, Sparse
from seamline.coupling.audit.ledger import Ledger, SeamForces
from seamline.coupling.audit.model import first_few, is_searchable, model_warnings, surfaces_of
from seamline.coupling.audit.outlines import outline
from seamline.coupling.audit.samples import Samples, Solve
from seamline.coupling.audit.work import secant_stiffness, sign_warnings
from seamline.coupling.loop.result import Result
from seamline.coupling.messaging.server import Request
from seamline.coupling.subdomain import WHOLE_BOUNDARY, Budget, InterfaceMesh
from seamline.coupling.sweep.support_loads import support_loads
from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.topology.interface import Side
from seamline.errors import RunWarning

_ROUNDING = 1e-13


def accepted_accuracy(result: Result, tolerance: float) -> float:
    """Another criterion, or abs_tol, may have accepted more than the relative tolerance."""
    last = {record.time: record.residual for record in result.history if result.converged}
    return max(tolerance, _ROUNDING, *last.values())


class Audit:
    """Make it before the first step. The signs of the ``trusted`` subdomains are not questioned."""

    def __init__(self, sweep: Sweep, trusted: Collection[str], tolerance: float) -> None:
        self._sweep, self._tolerance = sweep, tolerance
        descriptions = sweep.layout.descriptions
        self._surfaces = surfaces_of(sweep.engine)
        self._ledger = Ledger()
        self._samples = {
            name: Samples(known.sides)
            for name, known in descriptions.items()
            if name not in trusted
        }
        self._springs: dict[Side, Sparse] = {
            side: spring for link in sweep.links for side, spring in link.springs().items()
        }
        meshes = [mesh for known in descriptions.values() for mesh in known.sides.values()]
        self._stiffness = sum((mesh.stiffness or 0.0) * len(mesh.points) for mesh in meshes)
        self._step = 0
        sweep.engine.listeners.append(self._hear)

    def concluded(self, result: Result) -> Result:
        """Add the balance and the warnings."""
        accuracy = accepted_accuracy(result, self._tolerance)
        found = model_warnings(self._sweep, self._surfaces, self._outlines(result))
        found += first_few(self._signs(accuracy if result.converged else 1.0))
        if result.converged:
            found += self._ledger.warnings(accuracy)
        balance = self._ledger.balance(accuracy)
        return replace(result, balance=balance, warnings=[*result.warnings, *found])

    def _outlines(self, result: Result) -> dict[Side, InterfaceMesh]:
        searched = {side.subdomain for side in self._surfaces}
        outlines = {}
        for name in sorted(result.fields.keys() - searched):
            with suppress(ValueError, IndexError):  # cells that only have to be drawn may be unfit
                mesh = outline(result.fields[name], self._sweep.layout.descriptions[name])
                if mesh and is_searchable(mesh):
                    outlines[Side(name, WHOLE_BOUNDARY)] = mesh
        return outlines

    def _hear(self, requests: Mapping[str, Request], replies: Mapping[str, Any]) -> None:
        actions = {request.action for request in requests.values()}
        if "begin_step" in actions:
            self._step += 1
        elif "commit" in actions:
            self._enter({name: replies[name] for name in requests if replies[name]})
        elif "solve" in actions:
            for name in requests.keys() & self._samples.keys():
                self._samples[name].add(Solve(requests[name], replies[name]), self._step)

    def _enter(self, budgets: Mapping[str, Budget]) -> None:
        if not budgets:
            return
        widths = {len(budget.applied) for budget in budgets.values()}
        widths |= {link.meshes[0].components for link in self._sweep.links}
        if len(widths) > 1:  # separate models of heat and of solids have no common balance
            return
        zero = np.zeros(widths.pop())
        on_supports, outside = zero.copy(), zero.copy()
        for name, sides in support_loads(self._sweep).items():
            total = sum(loads.reshape(-1, zero.size).sum(axis=0) for loads in sides.values())
            on_supports += total if name in budgets else zero
            outside -= zero if name in budgets else total
        for name in self._samples.keys() - budgets.keys():
            outside -= self._received(name)
        field = max(response.magnitude for response in self._sweep.responses.values())
        self._ledger.enter(budgets, SeamForces(on_supports, outside), self._stiffness * field)

    def _received(self, name: str) -> Array:
        """The total force on an outside subdomain's sides."""
        samples = self._samples[name]
        assert samples.last
        request, response = samples.last.request, samples.last.response
        counted = samples.counted(request)
        forces = [force * counted.get(side, 1.0) for side, force in response.reactions.items()]
        for side, load in request.neumann.items():
            forces.append(load)
            if (spring := self._springs.get(Side(name, side))) is not None:
                forces.append(-(spring @ response.traces[side].ravel()).reshape(load.shape))
        return np.asarray(np.vstack(forces).sum(axis=0) if forces else 0.0)

    def _signs(self, accuracy: float) -> list[RunWarning]:
        layout = self._sweep.layout
        measured = {
            Side(name, side): secant_stiffness(changes)
            for name, samples in self._samples.items()
            for side, changes in samples.changes().items()
            if not changes.is_dirichlet
        }
        behind: dict[str, dict[str, float]] = {name: {} for name in layout.descriptions}
        for interface in layout.interfaces:
            for own, other in (interface.sides, interface.sides[::-1]):
                hint = layout.descriptions[other.subdomain].sides[other.name].stiffness
                behind[own.subdomain][own.name] = hint or measured.get(other, 0.0)
        return [
            warning
            for name, samples in self._samples.items()
            for warning in sign_warnings(name, samples, accuracy, behind[name])
        ]
