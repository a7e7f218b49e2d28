"""One subdomain of a case as a process of its own."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from seamline.coupling.loop.result import Result
from seamline.coupling.messaging.server import Failure
from seamline.engines.cores import share_cores
from seamline.engines.precice import library
from seamline.engines.remote import ParticipantContext, RemoteEngine
from seamline.engines.rendezvous import Registration, meet
from seamline.engines.supervision import Supervision
from seamline.errors import InputError, SeamlineError, SolverError
from seamline.running.leader import RunOptions, lead
from seamline.running.model import Model
from seamline.running.output.folder import claimed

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
    on_joined: Callable[[], None] = lambda: None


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
    )
    with ExitStack() as stack:
        supervision = stack.enter_context(Supervision(own.name, own.lifeline))
        if options.engine == "precice":
            library.load()
        server = stack.enter_context(model.serving([own.name]))[own.name]
        session = stack.enter_context(meet(registration, server.description, say))
        own.on_joined()
        supervision.watch(session, max(own.timeout, 10))
        share_cores(session.on_this_host)
        context = ParticipantContext(
            server,
            session,
            model.layout({name: session.descriptions[name] for name in model.tables}),
            lambda: supervision.watch(session),
            case.schedule.count,
            case.tables.precice.network,
        )
        say(f"all {len(model.tables)} participants are here; {context.layout.last} leads")
        if context.leads:
            return _lead_and_release(model, options, own, context, transport.lead(context))
        transport.serve(context)
        if failure := session.ending():
            raise (InputError if failure.bad_input else SolverError)(failure.cause)
        return None


def _lead_and_release(
    model: Model,
    options: RunOptions,
    own: ParticipantOptions,
    context: ParticipantContext,
    engine: RemoteEngine,
) -> Result:
    def release(failure: Failure | None) -> None:
        if not context.session.has_ended:
            context.session.end(failure)
            engine.dismiss()

    def on_solved(result: Result) -> None:
        release(None if result.converged else Failure(f"{result.status}: {result.message}"))

    with ExitStack() as stack:
        try:
            if options.out and own.lifeline < 0:
                stack.enter_context(claimed(options.out))
            return lead(model, context.layout, engine, options, on_solved)
        except SeamlineError as error:
            release(Failure(str(error), bad_input=not isinstance(error, SolverError)))
            raise
