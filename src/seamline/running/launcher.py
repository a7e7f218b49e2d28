"""A run whose participants are started for the user: the launcher's side, and theirs."""

import math
import os
import signal
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seamline.case.loading import load_case
from seamline.case.tables import ReadyMade
from seamline.coupling.loop.criteria import Status
from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Record
from seamline.coupling.messaging.server import Failure
from seamline.coupling.steps import Observer
from seamline.engines.channel import Channel
from seamline.engines.launcher import Launch
from seamline.engines.scratch import ScratchFolder
from seamline.engines.watchdog import timed_out
from seamline.errors import InputError, MissingToolError, SeamlineError
from seamline.running.leader import RunOptions, broken_off
from seamline.running.model import Model, build_model
from seamline.running.output.endings import attach, verdict_on
from seamline.running.output.folder import LOGS
from seamline.running.output.recognition import opened
from seamline.running.participant import ParticipantOptions, participate
from seamline.running.workers import shared_out


@dataclass
class _Heard:
    """What the participants have reported."""

    result: Result | None = None
    history: list[Record] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)


def run_launched(model: Model, options: RunOptions) -> Result:
    _require_portable(model, options)
    case, heard, hosted = model.case, _Heard(), shared_out(model, options.workers)
    command = [sys.executable, "-P", "-m", "seamline", "participant", "--engine", options.engine]
    commands = {name: [*command, str(case.folder), name, "--launcher"] for name in hosted}
    with ScratchFolder() as private:
        folder = opened(options.out or Path(private), model.tables, options.observer.on_note)
        logs = {name: folder.reserve(f"{LOGS}/{name}.log") for name in commands}
        try:
            with Launch(logs, Path(private), options.timeout) as launch:
                launch.start(commands, _job(model, options, private) | {"hosted": hosted})
                _follow(launch, options.observer, heard)
        except BaseException as error:
            if heard.history:
                ending = Result(*verdict_on(error), heard.history)
                attach(error, heard.result or broken_off(model, options, ending))
            raise
        if heard.result:
            return heard.result
        for failure in heard.failures:
            if failure.bad_input:
                raise InputError(failure.cause)
        causes = [timed_out(launch.silent)] if launch.silent else []
        causes += [_exit_report(name, status, logs[name]) for name, status in launch.lost.items()]
    message = [*causes, *(failure.cause for failure in heard.failures), "the run broke up"][0]
    if heard.history:
        message = f"in iteration {heard.history[-1].iteration + 1}, {message}"
    return broken_off(model, options, Result(Status.SOLVER_FAILED, message, heard.history))


def _job(model: Model, options: RunOptions, exchange: str) -> dict[str, Any]:
    case, out = model.case, options.out and str(options.out)
    return {
        "case": [case.name, str(case.folder), case.source, case.resolved()],
        "options": [options.engine, out, options.verify, options.resume],
        "folders": [exchange, str(model.work_folder)],
        "path": [str(Path(entry).absolute()) for entry in sys.path],
    }


def _require_portable(model: Model, options: RunOptions) -> None:
    if options.accelerator or any(isinstance(table, ReadyMade) for table in model.tables.values()):
        raise InputError(
            "Python objects cannot be sent to other processes. Use the embedded engine, or name "
            'subdomains as solver = "module:Class" and the accelerator by its spec.'
        )


def _follow(launch: Launch, observer: Observer, heard: _Heard) -> None:
    for kind, content in launch.reports():
        if kind == "record":
            heard.history.append(content)
            observer.on_record(content)
        elif kind == "note":
            observer.on_note(content)
        elif kind == "result":
            heard.result = content
        elif kind == "left" and content:
            heard.failures.append(content)


def _exit_report(name: str, status: int, log: Path) -> str:
    ending = (
        f"was killed by {signal.Signals(-status).name}" if status < 0 else f"exited with {status}"
    )
    last_words = log.read_text(errors="replace").splitlines()[-5:]
    return "\n  ".join([f"{name} {ending}; the end of its log:", *last_words])


class _Reporter(Observer):
    """Prints to the participant's log, and passes on to the launcher what its user should see."""

    def __init__(self, channel: Channel, log: Observer) -> None:
        self.channel, self.log = channel, log

    def report(self, kind: str, content: Any = None) -> None:
        with suppress(ConnectionError):
            self.channel.send([kind, content])

    def on_record(self, record: Record) -> None:
        self.log.on_record(record)
        self.report("record", record)

    def on_note(self, text: str) -> None:
        self.log.on_note(text)
        self.report("note", text)


def run_as_launched(name: str, descriptor: int, log: Observer) -> Result | None:
    """Be a launched participant."""
    # The descriptor itself stays open: the launcher takes its closing for the end of this process.
    os.set_inheritable(descriptor, False)
    reporter = _Reporter(Channel(socket.socket(fileno=os.dup(descriptor))), log)
    job = reporter.channel.receive()
    sys.path.extend(entry for entry in job["path"] if entry not in sys.path)
    case_name, folder, source, tables = job["case"]
    engine, out, verify, resume = job["options"]
    exchange, work = map(Path, job["folders"])
    own = ParticipantOptions(
        job["hosted"][name], exchange, math.inf, log.on_note, descriptor, reporter.report
    )
    try:
        case = replace(load_case(tables), name=case_name, folder=Path(folder), source=source)
        options = RunOptions(engine, out and Path(out), verify, resume, reporter)
        result = participate(build_model(case, work), options, own)
    except SeamlineError as error:
        bad_input = isinstance(error, InputError | MissingToolError)
        reporter.report("left", Failure(str(error), bad_input=bad_input))
        raise
    if result:
        reporter.report("result", result)
    reporter.report("left")
    return result
