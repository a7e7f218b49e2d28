"""Writes a run's files as it goes."""

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Record
from seamline.coupling.steps import Observer, Simulation
from seamline.errors import InputError, RunWarning, WriteError
from seamline.running.model import Model
from seamline.running.output import endings
from seamline.running.output import folder as names
from seamline.running.output.checkpoint import read_checkpoint, write_checkpoint
from seamline.running.output.history import HistoryFile, read_history
from seamline.running.output.recognition import opened
from seamline.running.output.resuming import Identity, continued
from seamline.running.output.series import Series
from seamline.running.output.witness import witnessed


class Recorder(Observer):
    """Stands between a simulation and its observer. The folder must have been claimed.

    Once it has begun, an error that leaves its block still leaves a summary.
    """

    def __init__(
        self, path: Path, model: Model, observer: Observer, labels: Mapping[str, Any]
    ) -> None:
        self.model, self.observer, self._labels = model, observer, labels
        self.folder = opened(path, model.tables, observer.on_note)
        self._steps = model.case.tables.steps
        self._identity: Identity | None = None
        """Only if there are checkpoints."""
        self._begun: Simulation | None = None
        self._series: Series | None = None
        self._saved, self._started = 0, time.perf_counter()
        self._warnings: list[RunWarning] = []
        self._held = ExitStack()

    def __enter__(self) -> Self:
        return self

    def begin(self, simulation: Simulation, resume: bool, inputs: Mapping[str, str]) -> None:
        """Take up the checkpoint, or clear the way. ``inputs`` has other participants' hashes."""
        if self._steps and (unable := simulation.engine.lacking("restart")):
            message = f"{', '.join(unable[:10])} cannot save its state, so there are no checkpoints"
            if resume:
                raise InputError(f"{message}. Run without --resume.")
            self.on_note(message)
        elif self._steps:
            self._identity = Identity(self.model.case, self._labels["accelerator"], inputs)
        if resume and (self.folder.path / names.CHECKPOINT).exists():
            self._take_up(simulation)
        else:
            if resume:
                self.on_note(
                    f"there is no checkpoint in {self.folder.path}; starting from the beginning"
                )
            endings.clear_the_way(self.folder, self.model.tables, bool(self._steps), self.on_note)
        self._begun = simulation
        self._history = HistoryFile(self.folder.reserve(names.HISTORY), simulation.history)
        self._held.enter_context(witnessed(self.folder.path, self._labels))
        owners = simulation.engine, simulation.accelerator
        for owner, name in zip(
            owners, (names.PRECICE_CONFIG, names.ACCELERATOR_CONFIG), strict=True
        ):
            if config := getattr(owner, "precice_config", None):
                self.folder.write(name, config)
        if self._steps:
            self._series = Series(self.folder, _step_times(simulation.history))
            if not simulation.steps_done:
                self._series.add(0, 0.0, simulation.initial_fields())

    def on_record(self, record: Record) -> None:
        self._history.add(record)
        self.observer.on_record(record)

    def on_note(self, text: str) -> None:
        self.observer.on_note(text)

    def on_step(self, simulation: Simulation) -> None:
        done, every = simulation.steps_done, self._steps.output_every if self._steps else 1
        if self._series and (done % every == 0 or done == simulation.schedule.count):
            self._series.add(done, simulation.schedule.step(done).time, simulation.fields())
        if self._identity:
            content = self._identity.content() | {"state": simulation.save_state()}
            self._history.sync()
            with self.folder.writing(names.CHECKPOINT) as draft:
                write_checkpoint(draft, content)
            self._saved = done
        self.observer.on_step(simulation)

    def concluded(self, result: Result) -> Result:
        """Add any doubts about resuming, and how an unfinished run of steps goes on."""
        result = replace(result, warnings=[*result.warnings, *self._warnings])
        if result.converged or not self._identity:
            return result
        return endings.with_way_on(
            replace(result, steps=self._saved), self.folder.path, self._saved
        )

    def finish(self, result: Result) -> None:
        if self._series:
            self._series.list_files()
        endings.write_result(self.folder, result, self.model.case.tables.coupling.stopping())

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._held:
            if error and self._begun:
                self._break_off(self._begun, error)

    def _break_off(self, simulation: Simulation, error: BaseException) -> None:
        result = replace(
            simulation.result(*endings.verdict_on(error)),
            steps=self._saved if self._identity else simulation.steps_done,
            seconds=time.perf_counter() - self._started,
            **self._labels,
        )
        result = endings.with_way_on(result, self.folder.path, self._saved)
        endings.attach(error, result)
        with suppress(WriteError):
            endings.write_summary(self.folder, result)
            if self._series:
                self._series.list_files()

    def _take_up(self, simulation: Simulation) -> None:
        checkpoint, history = (self.folder.path / n for n in (names.CHECKPOINT, names.HISTORY))
        saved = read_checkpoint(checkpoint)
        identity = self._identity or Identity(self.model.case, "", {})
        self._warnings = identity.require_same_model(saved, checkpoint)
        state = saved["state"] | ({} if identity.iterates_alike(saved) else {"accelerator": None})
        records = read_history(history, state["iterations"]) if history.exists() else []
        if len(records) < state["iterations"]:
            raise InputError(f"{history} lacks rows that {checkpoint} needs. Run without --resume.")
        finished = _step_times(records)
        simulation.schedule = continued(simulation.schedule, finished, saved, checkpoint)
        self.folder.adopt([names.CHECKPOINT, names.HISTORY])
        endings.require_room(self.folder, self.model.tables, stepped=True)
        simulation.load_state(state, records)
        self._saved = simulation.steps_done
        self.folder.remove(names.SUMMARY, names.PAGE, names.PLOT)
        self.on_note(f"resuming after step {self._saved} of {simulation.schedule.count}")
        if unknown := identity.unknown_to(saved):
            self.on_note(f"the checkpoint cannot tell whether {', '.join(unknown)} has changed")


def _step_times(history: Sequence[Record]) -> list[float]:
    return list({record.step: record.time for record in history}.values())
