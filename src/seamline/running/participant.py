"""One subdomain of a case as a process of its own."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from seamline.case.inputs import hashes, named_inputs
from seamline.coupling.loop.result import Result
from seamline.coupling.messaging.server import Failure
from seamline.engines.cores import share_cores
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

_ENGINES = {"processes": "seamline.engines.processes", "precice": "seamline.engines.precice.engine"}


@dataclass(frozen=True)
class ParticipantOptions:
    """Which subdomain this process is, and how it meets the others."""

    name: str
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
    case, say = model.case, own.say
    transport = import_module(_ENGINES[options.engine if len(model.tables) > 1 else "processes"])
    registration = Registration(
        own.exchange,
        own.name,
        list(model.tables),
        case.fingerprint(),
        case.source,
        options.engine,
        own.timeout,
        _own_inputs(model, own),
    )
    with ExitStack() as stack:
        supervision = stack.enter_context(Supervision(own.name, own.lifeline, options.timeout))
        if options.engine == "precice":
            library.load()
        server = stack.enter_context(model.serving([own.name]))[own.name]
        own.report("ready")
        session = stack.enter_context(meet(registration, server.description, say))
        own.report("joined")
        supervision.watch(session, max(own.timeout, 10))
        share_cores(session.on_this_host)
        context = ParticipantContext(
            server,
            session,
            model.layout({name: session.descriptions[name] for name in model.tables}),
            lambda: supervision.watch(session),
            supervision.waiting,
            case.schedule.count,
            case.tables.precice.network,
        )
        say(f"all {len(model.tables)} participants are here; {context.layout.last} leads")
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
    return hashes(named_inputs([model.tables[own.name]], model.case.folder))
