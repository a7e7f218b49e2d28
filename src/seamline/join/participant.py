"""From a case and an XML to a result."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from seamline.case.exchange_table import ExchangeTable
from seamline.case.loading import Case
from seamline.coupling.initial_values import shows_initial_field
from seamline.coupling.loop.criteria import Status
from seamline.coupling.loop.result import Result
from seamline.coupling.readings.probes import Probes
from seamline.coupling.steps import Observer
from seamline.engines.precice import library
from seamline.errors import InputError, ParticipantError, SubdomainError
from seamline.join.building import built, only_subdomain
from seamline.join.clock import Clock
from seamline.join.initial import InitialData
from seamline.join.library_calls import LibraryCalls
from seamline.join.meshes.conversion import conversions
from seamline.join.output import Output
from seamline.join.setup.adapter_file import USUAL_NAME, AdapterFile
from seamline.join.setup.configuration import Configuration
from seamline.join.setup.plan import ExchangePlan
from seamline.join.traffic import Traffic
from seamline.join.windows import WindowLoop
from seamline.running.output.claims import claimed
from seamline.running.output.endings import attach, verdict_on
from seamline.running.substepping import substeps_of


@dataclass(frozen=True)
class Invitation:
    """Where to take part. An adapter file supplies what is left out, and the exchanges."""

    xml: Path | None = None
    participant: str | None = None
    adapter_file: Path | None = None


def make_plan(case: Case, invitation: Invitation) -> ExchangePlan:
    path, tables = invitation.adapter_file, case.tables.exchange or []
    if path is None and not tables:
        usual = (folder / USUAL_NAME for folder in (case.folder, Path()))
        path = next(filter(Path.is_file, usual), None)
    if bool(path) == bool(tables):
        cause = f"both its [[exchange]] tables and {path} say" if path else "nothing says"
        raise InputError(
            f"{case.source}: {cause} what to exchange. Give either [[exchange]] tables with "
            "sides, mesh, read and write, or an adapter configuration file."
        )
    adapter = AdapterFile(path) if path else None
    location = invitation.xml or (adapter.xml if adapter else None)
    participant = invitation.participant or (adapter.participant if adapter else None)
    if location is None or participant is None:
        raise InputError("name the XML and the participant: seamline join CASE XML PARTICIPANT.")
    xml = Configuration(location, participant)
    exchanges: list[tuple[str, ExchangeTable]] = (
        list(adapter.exchanges(xml.vectors))
        if adapter
        else [(f"exchange.{number}", table) for number, table in enumerate(tables)]
    )
    with case.naming_errors():
        return ExchangePlan(only_subdomain(case), exchanges, xml)


def join(case: Case, invitation: Invitation, out: Path, observer: Observer) -> Result:
    """Take part to the end, and write the results. Bad input raises InputError."""
    plan, out = make_plan(case, invitation), out.absolute()
    library.require("join")

    def labelled(result: Result) -> Result:
        return replace(
            result,
            case=case.name,
            engine="precice",
            accelerator=plan.xml.acceleration,
            warnings=[*plan.warnings(), *result.warnings],
        )

    with claimed(out), case.naming_errors(), ExitStack() as stack:
        try:
            windows = _prepare(case, plan, out, observer, stack)
        except SubdomainError as error:
            output, result = Output(out, case, observer), Result(Status.SOLVER_FAILED, str(error))
        else:
            output = Output(out, case, observer)
            observer.on_note(f"{plan.xml.participant} waits for {', '.join(plan.xml.partners)}")
            try:
                result = _take_part(case, windows, output)
            except BaseException as error:
                result = labelled(windows.result(*verdict_on(error)))
                attach(error, result)
                output.break_off(result)
                raise
        stack.close()  # the partners need not wait for the files
        result = labelled(result)
        output.finish(result, plan.xml.tolerance)
        return result


def _prepare(
    case: Case, plan: ExchangePlan, out: Path, observer: Observer, stack: ExitStack
) -> WindowLoop:
    """All that can be done, and refused, without the partners."""
    xml, substeps = plan.xml, substeps_of(case.tables.subdomain[plan.subdomain])
    clock = Clock(xml, case.schedule if case.tables.steps else None, substeps)
    solver = stack.enter_context(built(case, plan, out / "work", observer.on_note))
    if xml.is_implicit and clock.divides_windows:
        solver.require_checkpoints()
    converting = conversions(plan, solver.sides)
    link = stack.enter_context(closing(LibraryCalls(xml, converting)))
    traffic = Traffic(link, solver, converting)
    field = solver.field() if shows_initial_field(solver.sides) else None
    traffic.begin(InitialData(solver, plan.roles, clock.first_size), xml.initialised)
    return WindowLoop(xml, link, solver, traffic, clock, field)


def _take_part(case: Case, windows: WindowLoop, output: Output) -> Result:
    link, solver, probes = windows.link, windows.solver, Probes(case.tables.probe)
    every = case.tables.steps.output_every if case.tables.steps else 1
    fields = {}
    try:
        if windows.initial_field:
            output.add_to_series(0, 0.0, windows.initial_field)
        windows.begin()
        while link.is_ongoing:
            windows.take(output.on_record)
            is_shown = windows.done % every == 0 or not link.is_ongoing
            field = solver.field() if is_shown or case.tables.probe else None
            fields = {solver.name: field} if field else {}
            probes.take(windows.clock.time, fields)
            if field and is_shown:
                output.add_to_series(windows.done, windows.clock.time, field)
        result = windows.result(*windows.monitor.ending())
        reported = [*result.warnings, *windows.traffic.warnings(), *solver.warnings()]
        result = replace(result, fields=fields, warnings=reported)
    except (SubdomainError, ParticipantError) as error:
        is_capped = "strict convergence measure" in str(error)
        status = Status.MAX_ITERATIONS if is_capped else Status.SOLVER_FAILED
        result = windows.result(status, f"window {windows.done + 1}: {error}")
    return replace(result, probes=probes.series(), warnings=[*result.warnings, *probes.warnings()])
