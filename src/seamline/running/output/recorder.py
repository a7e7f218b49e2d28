"""Writes a run's files as it goes."""

import json
import time
from pathlib import Path

from seamline.case.loading import Case
from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Record
from seamline.coupling.steps import Observer, Simulation
from seamline.errors import InputError
from seamline.running.model import Model
from seamline.running.output import folder as names
from seamline.running.output.checkpoint import identity_of, read_checkpoint, write_checkpoint
from seamline.running.output.fields import write_collection, write_vtu
from seamline.running.output.history import HistoryFile, read_history
from seamline.running.output.page import page_files
from seamline.text import write_whole

_LISTING_SECONDS = 2.0  # rewriting the series' list after every short step would dominate a run


class Recorder(Observer):
    """Stands between a simulation and its observer. The folder must have been claimed."""

    def __init__(self, folder: Path, model: Model, observer: Observer) -> None:
        self.folder, self.model, self.observer = folder, model, observer
        self._steps = model.case.tables.steps
        self._identity = identity_of(model.case)
        self._listed_at = 0.0

    def begin(self, simulation: Simulation, resume: bool) -> None:
        """Take up the checkpoint, or clear the way for a fresh run."""
        checkpoint, history = self.folder / names.CHECKPOINT, self.folder / names.HISTORY
        unable = simulation.engine.lacking("restart")
        self._saves = bool(self._steps) and not unable
        if self._steps and unable:
            message = f"{', '.join(unable)} cannot save its state, so there are no checkpoints"
            if resume:
                raise InputError(f"{message}. Run without --resume.")
            self.on_note(message)
        if resume and checkpoint.exists():
            state = read_checkpoint(checkpoint, self._identity)
            records = read_history(history, state["iterations"]) if history.exists() else []
            if len(records) < state["iterations"]:
                raise InputError(
                    f"{history} lacks rows that {checkpoint} needs. Run without --resume."
                )
            simulation.load_state(state, records)
            (self.folder / names.SUMMARY).unlink(missing_ok=True)
            self.on_note(
                f"resuming after step {simulation.steps_done} of {simulation.schedule.count}"
            )
        else:
            if resume:
                self.on_note(
                    f"there is no checkpoint in {self.folder}; starting from the beginning"
                )
            names.set_aside(self.folder, self.model.tables, self.on_note)
        self._history = HistoryFile(history, simulation.history)
        owners = simulation.engine, simulation.accelerator
        for owner, name in zip(
            owners, (names.PRECICE_CONFIG, names.ACCELERATOR_CONFIG), strict=True
        ):
            if config := getattr(owner, "precice_config", None):
                (self.folder / name).write_text(config, encoding="utf-8")

    def on_record(self, record: Record) -> None:
        self._history.add(record)
        self.observer.on_record(record)

    def on_note(self, text: str) -> None:
        self.observer.on_note(text)

    def on_step(self, simulation: Simulation) -> None:
        if self._is_shown(simulation.steps_done):
            fields = simulation.fields()
            for name, field in fields.items():
                (self.folder / names.SERIES).mkdir(exist_ok=True)
                write_vtu(self.folder / _series_file(name, simulation.steps_done), field)
            if time.monotonic() > self._listed_at + _LISTING_SECONDS:
                self._list_series(simulation.steps_done)
        if self._saves:
            write_checkpoint(
                self.folder / names.CHECKPOINT, self._identity, simulation.save_state()
            )
        self.observer.on_step(simulation)

    def finish(self, result: Result) -> None:
        self._list_series(result.steps)
        write_result(self.folder, result, self.model.case)

    def _is_shown(self, number: int) -> bool:
        steps, last = self._steps, self.model.case.schedule.count
        return steps is not None and (number % steps.output_every == 0 or number == last)

    def _list_series(self, done: int) -> None:
        shown = list(filter(self._is_shown, range(1, done + 1)))
        schedule = self.model.case.schedule
        for name in self.model.tables:
            if shown and (self.folder / _series_file(name, shown[-1])).exists():
                files = [(schedule.step(n).time, _series_file(name, n)) for n in shown]
                write_collection(self.folder / f"{name}.pvd", files)
        self._listed_at = time.monotonic()


def write_result(folder: Path, result: Result, case: Case) -> None:
    for name, field in result.fields.items():
        write_vtu(folder / f"{name}.vtu", field)
    write_whole(folder / names.SUMMARY, json.dumps(result.summary(), indent=2).encode() + b"\n")
    for name, text in page_files(result, case.tables.coupling.stopping()).items():
        write_whole(folder / name, text.encode(errors="replace"))


def _series_file(name: str, number: int) -> str:
    return f"{names.SERIES}/{name}-{number:05d}.vtu"
