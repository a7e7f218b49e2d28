"""The runs of a comparison, all under one stopping test."""

from collections.abc import Mapping, Sequence
from typing import Any

from seamline.case.loading import Case, CaseSource, load_case
from seamline.coupling.loop.criteria import Stopping
from seamline.errors import InputError
from seamline.running.api import require_tools
from seamline.studies.plan import Job, Plan, Problem
from seamline.studies.ranges import expand

_PAPER_METHODS = ("relaxation:rho=0.2,0.5", "aitken", "anderson", "anderson-adaptive")
_IQN = ("precice-iqn-ils", "precice-iqn-imvj")
_IQN_GRID = "rho=0.5,memory=10,100,filter=QR2,limit=1e-1,1e-3"


def comparison_plan(
    source: CaseSource,
    accelerators: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
    timeout: float | None = None,
) -> Plan:
    if timeout is not None and not 0 < timeout < float("inf"):
        raise InputError(f"--timeout is {timeout:g}. Give a number of seconds above 0.")
    overrides = dict(overrides or {})
    given = load_case(source, overrides)
    specs = expand(accelerators or _usual_set(given))
    # A step criterion rewards small steps, so it cannot rank methods.
    common: dict[str, Any] = {"coupling.accelerator": "auto"}
    # By default only auto and newton go on while their estimated error is large.
    common["coupling.check_error"] = bool(given.tables.coupling.check_error)
    notes = []
    if (criterion := given.tables.coupling.criterion) != "residual":
        if "coupling.criterion" in overrides:
            raise InputError(
                f"coupling.criterion: a comparison stops on the residual, not on the {criterion}. "
                "Leave that setting out."
            )
        tolerances = {"coupling.rel_tol": Stopping.rel_tol, "coupling.abs_tol": Stopping.abs_tol}
        common |= {key: value for key, value in tolerances.items() if key not in overrides}
        common["coupling.criterion"] = "residual"
        notes.append(f"The case's own {criterion} criterion is set aside.")
    case = load_case(given, common)
    # Named once, so that a precice-* accelerator does not choose an engine of its own.
    case = load_case(case, {"coupling.engine": case.engine()})
    require_tools(case, case.engine())
    return Plan(
        kind="compare",
        cases={case.name: Problem.of(case)},
        jobs=[Job(case=case.name, accelerator=spec) for spec in specs],
        timeout=timeout,
        notes=notes,
    )


def _usual_set(case: Case) -> list[str]:
    # An outside program gives no linear responses, so auto is its own black-box form there.
    solvers = [str(getattr(table, "solver", ":")) for table in case.tables.subdomain.values()]
    may_respond = all(solver == "scikit-fem" or ":" in solver for solver in solvers)
    specs = ["auto", *(["auto:tangents=false"] if may_respond else []), *_PAPER_METHODS]
    specs += [case.tables.coupling.accelerator, "precice-aitken"]
    specs += [spec for name in _IQN for spec in (name, f"{name}:{_IQN_GRID}")]
    if case.schedule.count > 1:
        specs.append("precice-iqn-ils:reuse=0,20")
    return specs
