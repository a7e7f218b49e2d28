"""A joined run's files, which are those of any run but for the checkpoint."""

import time
from dataclasses import replace
from pathlib import Path

from seamline.case.loading import Case
from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Record
from seamline.coupling.steps import Observer
from seamline.coupling.subdomain import Field
from seamline.running.output import folder as names
from seamline.running.output.fields import write_collection, write_vtu
from seamline.running.output.history import HistoryFile
from seamline.running.output.recorder import write_result

_LISTING_SECONDS = 2.0


class Output:
    """The folder must have been claimed."""

    def __init__(self, folder: Path, case: Case, observer: Observer) -> None:
        self._folder, self._case, self._observer = folder, case, observer
        (self._name,) = case.tables.subdomain
        names.set_aside(folder, [self._name], observer.on_note)
        self._history = HistoryFile(folder / names.HISTORY)
        self._series: list[tuple[float, str]] = []
        self._listed_at = 0.0

    def on_record(self, record: Record) -> None:
        self._history.add(record)
        self._observer.on_record(record)

    def add_to_series(self, window: int, at: float, field: Field) -> None:
        file = f"{names.SERIES}/{self._name}-{window:05d}.vtu"
        (self._folder / names.SERIES).mkdir(exist_ok=True)
        write_vtu(self._folder / file, field)
        self._series.append((at, file))
        if time.monotonic() > self._listed_at + _LISTING_SECONDS:
            self.list_series()

    def list_series(self) -> None:
        if self._series:
            write_collection(self._folder / f"{self._name}.pvd", self._series)
        self._listed_at = time.monotonic()

    def finish(self, result: Result, tolerance: float) -> None:
        """The page shows the XML's tolerance, since the case's plays no part."""
        self.list_series()
        tables = self._case.tables
        coupling = type(tables.coupling)().model_copy(update={"rel_tol": min(tolerance, 0.99)})
        case = replace(self._case, tables=tables.model_copy(update={"coupling": coupling}))
        write_result(self._folder, result, case)
