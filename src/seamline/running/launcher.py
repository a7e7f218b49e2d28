"""A run whose participants are started for the user: the launcher's side, and theirs."""

import math
import os
import signal
import socket
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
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
from seamline.errors import InputError, MissingToolError, SeamlineError
from seamline.running.leader import RunOptions, failed_early, labelled
from seamline.running.model import Model, build_model
from seamline.running.output.recorder import write_result
from seamline.running.participant import ParticipantOptions, participate

MAX_PROCESSES = 256


def run_launched(model: Model, options: RunOptions) -> Result:
    _require_portable(model, options)
    case = model.case
    command = [sys.executable, "-P", "-m", "seamline", "participant", "--engine", options.engine]
    commands = {name: [*command, str(case.folder), name, "--launcher"] for name in model.tables}
    with tempfile.TemporaryDirectory(prefix="seamline-") as private:
        job = {
            "case": [case.name, str(case.folder), case.source, case.resolved()],
            "options": [
                options.engine,
                options.out and str(options.out),
                options.verify,
                options.resume,
            ],
            "folders": [private, str(model.work_folder)],
            "path": [str(Path(entry).absolute()) for entry in sys.path],
        }
        with Launch((options.out or Path(private)) / "logs") as launch:
            launch.start(commands, job)
            result, history, failures = _follow(launch, options.observer)
        if result:
            return result
        for failure in failures:
            if failure.bad_input:
                raise InputError(failure.cause)
        causes = [_exit_report(name, status, launch.logs) for name, status in launch.lost.items()]
    message = [*causes, *(failure.cause for failure in failures), "the run broke up"][0]
    if not history:
        return failed_early(model, options, message)
    message = f"in iteration {history[-1].iteration + 1}, {message}"
    result = labelled(
        Result(Status.SOLVER_FAILED, message, history, history[-1].solves), model, options
    )
    if options.out:
        write_result(options.out, result, case)
    return result


def _require_portable(model: Model, options: RunOptions) -> None:
    if options.accelerator or any(isinstance(table, ReadyMade) for table in model.tables.values()):
        raise InputError(
            "Python objects cannot be sent to other processes. Use the embedded engine, or name "
            'subdomains as solver = "module:Class" and the accelerator by its spec.'
        )
    if len(model.tables) > MAX_PROCESSES:
        raise InputError(
            f"{len(model.tables)} subdomains are more than the {MAX_PROCESSES} processes that one "
            "run starts. Use the embedded engine."
        )


def _follow(
    launch: Launch, observer: Observer
) -> tuple[Result | None, list[Record], list[Failure]]:
    result, history, failures = None, [], []
    for _, (kind, content) in launch.reports():
        if kind == "record":
            history.append(content)
            observer.on_record(content)
        elif kind == "note":
            observer.on_note(content)
        elif kind == "result":
            result = content
        elif kind == "left" and content:
            failures.append(content)
    return result, history, failures


def _exit_report(name: str, status: int, logs: Path) -> str:
    ending = (
        f"was killed by {signal.Signals(-status).name}" if status < 0 else f"exited with {status}"
    )
    last_words = (logs / f"{name}.log").read_text(errors="replace").splitlines()[-5:]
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
        name, exchange, math.inf, log.on_note, descriptor, lambda: reporter.report("joined")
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
