"""Progress on standard error: one live line on a terminal, plain lines anywhere else."""

import math
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Record
from seamline.coupling.steps import Observer
from seamline.errors import RunWarning
from seamline.report.readings import readings

_VERDICTS = {
    "agrees": "agrees with the undivided solution",
    "differs": "differs from the undivided solution",
    "cracked": "proves nothing, as the undivided solve keeps the crack between unjoined parts",
}


class PlainProgress(Observer):
    def __init__(self, stepped: bool = False, log: TextIO | None = None) -> None:
        self.stepped, self.log = stepped, log

    def on_record(self, record: Record) -> None:
        self.show(self.describe(record))

    def on_note(self, text: str) -> None:
        self.show(text)

    def show(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)
        self.keep(line)

    def keep(self, line: str) -> None:
        if self.log:
            print(line, file=self.log, flush=True)

    def describe(self, record: Record) -> str:
        step = f"step {record.step} (t = {record.time:g})  " if self.stepped else ""
        residual = "" if math.isnan(record.residual) else f"residual {record.residual:.2e}  "
        state = f"{residual}solves {record.solves}"
        return f"{step}iteration {record.iteration:3}  {state}"


class _LiveProgress(PlainProgress):
    def __init__(self, stepped: bool, log: TextIO | None) -> None:
        from rich.console import Console

        super().__init__(stepped, log)
        self.status = Console(stderr=True).status("starting")

    def on_record(self, record: Record) -> None:
        self.status.update(self.describe(record))
        self.keep(self.describe(record))


@contextmanager
def progress(stepped: bool, log: TextIO | None = None) -> Iterator[PlainProgress]:
    if not sys.stderr.isatty():
        yield PlainProgress(stepped, log)
        return
    live = _LiveProgress(stepped, log)
    with live.status:
        yield live


@contextmanager
def output_kept_clean() -> Iterator[None]:
    """Send whatever solvers print, from any language, to standard error."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def account(result: Result) -> str:
    """A run's end, for people."""
    work = _counted(result.solves, "solve")
    if result.linear_solves:
        work += f", {result.linear_solves} linear"
    residual = "" if math.isnan(result.residual) else f"residual {result.residual:.2e}, "
    lines = [
        f"{result.status}: {_counted(result.iterations, 'iteration')} ({work}), "
        f"{residual}{result.seconds:.2f} s"
    ]
    lines += [f"  {result.accelerator}: {choice}" for choice in result.choices]
    lines += [f"  {line}" for line in readings(result)]
    lines += [f"  e_max {name}: {error:.2e}" for name, error in result.e_max.items()]
    if result.verdict:
        verdict = _VERDICTS[result.verdict]
        lines.append(f"  verify: relative error {result.relative_error:.2e}; {verdict}")
    return "\n".join(lines)


def show_warnings(warnings: Iterable[RunWarning]) -> None:
    """Print them after all else, also where both streams go to one file."""
    sys.stdout.flush()
    for warning in warnings:
        print(f"warning [{warning.code}]: {warning.message}", file=sys.stderr)


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}" if count == 1 else f"{count} {thing}s"
