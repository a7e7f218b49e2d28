"""The fields of a run's steps, and the list of them that ParaView opens."""

import time
from collections.abc import Mapping, Sequence

from seamline.coupling.subdomain import Field
from seamline.running.output.fields import collection, write_vtu
from seamline.running.output.folder import SERIES, OutputFolder
from seamline.running.output.recognition import series_step

_LISTING_SECONDS = 2.0  # rewriting the lists after every short step would dominate a run


class Series:
    def __init__(self, folder: OutputFolder, finished: Sequence[float] = ()) -> None:
        """Go on after steps with these times. A killed run's files of later steps are removed."""
        self._folder, self._listed_at = folder, -_LISTING_SECONDS
        self._files: dict[str, list[tuple[float, str]]] = {}
        times = [0.0, *finished]
        for name, number in sorted(filter(None, map(series_step, folder.names(f"{SERIES}/")))):
            if number < len(times):
                self._files.setdefault(name, []).append((times[number], _file(name, number)))
            else:
                folder.remove(_file(name, number))

    def add(self, number: int, at: float, fields: Mapping[str, Field]) -> None:
        for name, field in fields.items():
            with self._folder.writing(_file(name, number)) as draft:
                write_vtu(draft, field)
            self._files.setdefault(name, []).append((at, _file(name, number)))
        if time.monotonic() > self._listed_at + _LISTING_SECONDS:
            self.list_files()

    def list_files(self) -> None:
        for name, files in self._files.items():
            self._folder.write(f"{name}.pvd", collection(files))
        self._listed_at = time.monotonic()


def _file(name: str, number: int) -> str:
    return f"{SERIES}/{name}-{number:05d}.vtu"
