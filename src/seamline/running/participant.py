"""Some subdomains of a case as a process of their own."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from seamline.case.inputs import hashes, named_inputs
from seamline.coupling.loop.result import Result
from seamline.coupling.messaging.server import Failure
from seamline.engines.cores import share_cores, usable_cores
from seamline.engines.host import Host
from seamline.engines.precice import library
from seamline.engines.remote import ParticipantContext, RemoteEngine
from seamline.engines.rendezvous import Registration, meet
from seamline.engines.supervision import Supervision
from seamline.errors import (
    InputError,
    MissingToolError,
    RunWarning,
    SeamlineError,
    SolverError,
    WriteError,
)
from seamline.running.leader import RunOptions, ended_by, lead
from seamline.running.model import Model
from seamline.running.output.claims import claimed
from seamline.running.output.endings import result_of
from seamline.running.workers import participant_name

_ENGINES = {"processes": "seamline.engines.processes", "precice": "seamline.engines.precice.engine"}


@dataclass(frozen=True)
class ParticipantOptions:
    """Which subdomains this process hosts, and how it meets the others."""

    subdomains: Sequence[str]
    exchange: Path
    timeout: float
    say: Callable[[str], None]
    lifeline: int = -1
    """The descriptor of a launcher, which has then claimed the output folder."""
    report: Callable[[str], None] = lambda stage: None
    """Hears of the stages ``ready`` and ``joined``."""
    warn: Callable[[RunWarning], None] = lambda warning: None
    """Hears of the run's warnings, unless this process leads."""


def participate(model: Model, options: RunOptions, own: ParticipantOptions) -> Result | None:
    """Take part to the end. The leader returns the result; the others raise if it failed."""
    case, say, name = model.case, own.say, participant_name(own.subdomains)
    is_alone = len(own.subdomains) == len(model.tables)
    transport = import_module(_ENGINES["processes" if is_alone else options.engine])
    registration = Registration(
        own.exchange,
        name,
        list(model.tables),
        case.fingerprint(),
        case.source,
        options.engine,
        own.timeout,
        _own_inputs(model, own),
    )
    with ExitStack() as stack:
        supervision = stack.enter_context(Supervision(name, own.lifeline, options.timeout))
        if options.engine == "precice":
            library.load()
        servers = stack.enter_context(model.serving(own.subdomains))
        descriptions = {hosted: server.description for hosted, server in servers.items()}
        own.report("ready")
        session = stack.enter_context(meet(registration, descriptions, say))
        own.report("joined")
        supervision.watch(session, max(own.timeout, 10))
        share_cores(session.on_this_machine)
        context = ParticipantContext(
            Host(servers, max(1, usable_cores() // session.on_this_machine)),
            session,
            model.layout({hosted: session.descriptions[hosted] for hosted in model.tables}),
            lambda: supervision.watch(session),
            supervision.waiting,
            case.schedule.count,
            case.tables.precice.network,
        )
        say(f"all {len(session.members)} participants are here; {context.leader} leads")
        if is_alone and any(one.mapped_by_engine for one in context.layout.interfaces):
            raise InputError("a precice-* mapping needs two participants. Start more than one.")
        if context.leads:
            options = replace(options, inputs=session.inputs)
            return _lead_and_release(model, options, own, context, transport.lead(context))
        transport.serve(context)
        if isinstance(ending := session.ending(), Failure):
            raise (InputError if ending.bad_input else SolverError)(ending.cause)
        for warning in ending:
            own.warn(warning)
        return None


def _lead_and_release(
    model: Model,
    options: RunOptions,
    own: ParticipantOptions,
    context: ParticipantContext,
    engine: RemoteEngine,
) -> Result:
    def release(ending: Failure | list[RunWarning]) -> None:
        if not context.session.has_ended:
            context.session.end(ending)
            engine.dismiss()

    def on_solved(result: Result) -> None:
        failure = Failure(f"{result.status}: {result.message}")
        release(list(result.warnings) if result.converged else failure)

    with ExitStack() as stack:
        try:
            if options.out and own.lifeline < 0:
                stack.enter_context(claimed(options.out))
            return lead(model, context.layout, engine, options, on_solved)
        except SeamlineError as error:
            if isinstance(error, InputError | MissingToolError):
                release(Failure(str(error), bad_input=True))
                raise
            if own.lifeline >= 0 and not (result_of(error) or isinstance(error, WriteError)):
                release(Failure(str(error)))
                raise  # the launcher knows more of the cause
            on_solved(result := ended_by(error, model, options))
            return result


def _own_inputs(model: Model, own: ParticipantOptions) -> dict[str, str]:
    """On another host, the leader may not see them."""
    if own.lifeline >= 0 or not model.case.tables.steps:
        return {}
    return hashes(named_inputs([model.tables[name] for name in own.subdomains], model.case.folder))
