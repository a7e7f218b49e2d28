"""Everything that can be found out about a case without coupling it."""

from dataclasses import dataclass, field
from pathlib import Path

from seamline.case.loading import Case
from seamline.coupling.audit.model import model_warnings, surfaces_of
from seamline.coupling.messaging.server import Request, Server
from seamline.coupling.methods.selection import accelerator_for
from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.topology.layout import Layout
from seamline.coupling.trial import Finding, try_subdomain
from seamline.engines.embedded import EmbeddedEngine
from seamline.engines.precice.config import engine_config
from seamline.engines.scratch import ScratchFolder
from seamline.errors import RunWarning
from seamline.running.api import require_tools
from seamline.running.model import Model, build_model
from seamline.running.stopping import stopping_of


@dataclass(frozen=True)
class CheckReport:
    case: Case
    layout: Layout
    findings: list[Finding]
    warnings: list[RunWarning] = field(default_factory=list)

    def precice_config(self) -> str:
        schedule, network = self.case.schedule, self.case.tables.precice.network
        return engine_config(self.layout, schedule.count, network)


def check_case(case: Case) -> CheckReport:
    """Bad input raises InputError, as in a run; an outside solver's faults are findings."""
    require_tools(case, case.engine())
    scratch = ScratchFolder()
    try:
        with case.naming_errors():
            model = build_model(case, Path(scratch.name))
            with model.serving(list(model.tables)) as servers:
                return _examine(model, servers)
    finally:
        scratch.keep_files()


def _examine(model: Model, servers: dict[str, Server]) -> CheckReport:
    case, engine = model.case, EmbeddedEngine(servers)
    layout = model.layout(engine.descriptions)
    sweep = Sweep(layout, engine)
    sweep.start()
    sweep.begin_step(case.schedule.step(1))
    if not case.spec.needs_precice:
        accelerator_for(case.spec, sweep, stopping_of(case, sweep))
    order = " > ".join(" + ".join(stage) for stage in layout.stages)
    findings = [Finding(case.name, True, f"{len(servers)} subdomains, swept as {order}")]
    for link, transfer in zip(sweep.links, sweep.constraints.transfers, strict=True):
        interface = link.interface
        roles = interface.transmission
        method = interface.mapping if interface.mapped_by_engine else transfer.method
        counts = " | ".join(
            str(len(servers[n].description.sides[s].points)) for n, s in interface.sides
        )
        findings.append(
            Finding(
                str(interface), True, f"{roles}, {counts} points, {method}, gap {transfer.gap:.2g}"
            )
        )
    for name, server in servers.items():
        if not model.is_built_in(name):
            trial = try_subdomain(server.subdomain, layout.roles(name))
            findings += [Finding(f"{name} {f.label}", f.ok, f.detail) for f in trial.findings]
    reporting = [n for n, known in engine.descriptions.items() if "report" in known.abilities]
    reported = engine.ask(dict.fromkeys(reporting, Request("warnings"))).values()
    warnings = [warning for found in reported for warning in found]
    warnings += model_warnings(sweep, surfaces_of(engine))
    return CheckReport(case, layout, findings, warnings)
