"""The tests of a trial, in their order."""

from collections.abc import Iterator, Mapping

import numpy as np

from seamline.coupling.subdomain import Role, Subdomain
from seamline.coupling.trial.densities import kind_of_loads
from seamline.coupling.trial.findings import Finding, Trial
from seamline.coupling.trial.probing import ProbedSide, choose_size
from seamline.coupling.trial.repeatability import measure_noise, repeats
from seamline.coupling.trial.work import sign_and_order
from seamline.errors import SubdomainError


def try_subdomain(
    subdomain: Subdomain, roles: Mapping[str, Role], amplitude: float | None = None
) -> Trial:
    """Solve about twenty times for each side, without committing, and judge the answers.

    ``amplitude`` is a harmless change of the interface values; by default one is found by trying.
    """
    trial = Trial()
    try:
        sides = [ProbedSide(subdomain, roles, name, trial) for name in roles]
        trial.findings.append(Finding("starts", True, "it solves with zero interface data"))
        for side in sides:
            for finding in _examine(side, amplitude):
                label = finding.label if len(sides) == 1 else f"{finding.label} ({side.name})"
                trial.findings.append(Finding(label, finding.ok, finding.detail))
    except SubdomainError as error:
        label = "solves" if trial.findings else "starts"
        trial.findings.append(Finding(label, False, error.cause))
    return trial


def _examine(side: ProbedSide, amplitude: float | None) -> Iterator[Finding]:
    if not side.free.any():
        yield Finding("sign", True, "not tested: outer conditions hold the whole side")
        return
    pattern = side.zero.copy()
    components = [int(c) for c in np.argsort(-side.free.sum(axis=0)) if side.free[:, c].any()]
    for component in components:
        nodes = side.spread(component)
        pattern[nodes, component] = 0.7 ** np.arange(len(nodes))
    first = choose_size(side, pattern, amplitude)
    repeated = repeats(side, pattern, first)
    yield repeated
    if repeated.ok:
        noise = measure_noise(side, pattern, first)
        findings = list(sign_and_order(side, pattern, first - side.base, components))
        yield from _with_loads(findings, side, components[0])
        yield noise


def _with_loads(findings: list[Finding], side: ProbedSide, component: int) -> list[Finding]:
    failed = [finding.label for finding in findings if not finding.ok]
    if len(side.points) < 3 or "sign" in failed:
        return findings
    if not failed:
        return [*findings, kind_of_loads(side, component)]
    # Densities can look like a wrong node order, but areas do not mend a wrong order.
    loads = kind_of_loads(side, component, mending=20)
    return findings if loads.ok else [loads]
