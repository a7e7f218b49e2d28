"""The courses in time of a job's loads and values."""

from collections.abc import Iterable

import numpy as np

from seamline.arrays import Array
from seamline.external.calculix.job.path import Piece
from seamline.formats.amplitudes import Amplitude
from seamline.formats.fortran import number_field
from seamline.formats.steps import DeckStep


class Amplitudes:
    """The amplitudes that one step defines, with a point at each increment."""

    def __init__(self, number: int, piece: Piece, step: DeckStep) -> None:
        self._prefix, self._start = f"SEAMLINE{number}A", piece.before.time - step.start
        self._times = np.linspace(0, piece.duration, len(piece.loadings) + 1)
        if piece.lead_in:
            self._times = np.array([0, piece.lead_in, 2 * piece.lead_in, piece.duration])
        self._names: dict[tuple[float, ...], str] = {}
        self._sampled: dict[tuple[Amplitude, bool], str] = {}
        self._alpha = step.alpha if piece.starting_loads else 0.0

    def table(self, values: Iterable[float]) -> str:
        return self._names.setdefault(tuple(values), f"{self._prefix}{len(self._names)}")

    @property
    def echo(self) -> Array:
        """The course of a load that changes the starting acceleration, and nothing else."""
        return np.append(np.ones(len(self._times) - 1), self._alpha / (1 + self._alpha))

    def sampled(self, amplitude: Amplitude, is_force: bool) -> str:
        if (amplitude, is_force) not in self._sampled:
            times = self._times + self._start
            values = np.array([amplitude(time) for time in times])
            if self._alpha and is_force:  # the load's own part of the starting loads
                change = values[0] - amplitude(self._start - self._times[-1])
                values += self._alpha * change * self.echo
            self._sampled[amplitude, is_force] = self.table(values)
        return self._sampled[amplitude, is_force]

    def following(self, keyword: str, values: Array) -> tuple[str, str]:
        """Return the heading and the value that take a number through these values."""
        if len(values) == 2:
            return f"{keyword}\n", number_field(values[-1])
        return f"{keyword},AMPLITUDE={self.table(values)}\n", "1."

    def text(self) -> str:
        return "".join(
            f"*AMPLITUDE,NAME={name}\n"
            + "".join(
                f"{number_field(time)},{number_field(value)}\n"
                for time, value in zip(self._times, values, strict=True)
            )
            for values, name in self._names.items()
        )
