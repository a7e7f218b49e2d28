"""A joined run's files, which are those of any run but for the checkpoint."""

from contextlib import suppress
from pathlib import Path

from seamline.case.loading import Case
from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.loop.result import Result
from seamline.coupling.loop.stepper import Record
from seamline.coupling.steps import Observer
from seamline.coupling.subdomain import Field
from seamline.errors import WriteError
from seamline.running.output.endings import clear_the_way, write_result, write_summary
from seamline.running.output.folder import HISTORY
from seamline.running.output.history import HistoryFile
from seamline.running.output.recognition import opened
from seamline.running.output.series import Series


class Output:
    """The folder must have been claimed."""

    def __init__(self, folder: Path, case: Case, observer: Observer) -> None:
        self._folder = opened(folder, case.tables.subdomain, observer.on_note)
        self._observer = observer
        (self._name,) = case.tables.subdomain
        clear_the_way(self._folder, [self._name], True, observer.on_note)
        self._history = HistoryFile(self._folder.reserve(HISTORY))
        self._series = Series(self._folder)

    def on_record(self, record: Record) -> None:
        self._history.add(record)
        self._observer.on_record(record)

    def add_to_series(self, window: int, at: float, field: Field) -> None:
        self._series.add(window, at, {self._name: field})

    def break_off(self, result: Result) -> None:
        with suppress(WriteError):
            write_summary(self._folder, result)
            self._series.list_files()

    def finish(self, result: Result, tolerance: float) -> None:
        """The page shows the XML's tolerance, since the case's plays no part."""
        self._series.list_files()
        write_result(self._folder, result, Stopping(rel_tol=min(tolerance, 0.99)))
