"""The field at named points, step by step."""

from collections.abc import Mapping, Sequence

import numpy as np

from seamline.acceleration.base import State
from seamline.arrays import Array
from seamline.coupling.readings.sampling import Sample, locate
from seamline.coupling.subdomain import Field
from seamline.errors import RunWarning


class Probes:
    def __init__(self, points: Mapping[str, Sequence[float]]) -> None:
        self.points = points
        self._rows: dict[str, list[list[float]]] = {}
        """By probe, a row per step: the time, then the components."""
        self._samples: dict[str, Sample] = {}
        self._located: Mapping[str, Array] = {}
        self._missed: dict[str, str] = {}

    def take(self, time: float, fields: Mapping[str, Field]) -> None:
        fields = {name: field for name, field in fields.items() if len(field.points)}
        for name, point in self.points.items():
            if sample := self._sample(name, np.array(point, dtype=float), fields):
                value = sample.of(fields[sample.subdomain].values)
                self._rows.setdefault(name, []).append([time, *value.tolist()])
        self._located = {name: field.points for name, field in fields.items()}

    def series(self) -> dict[str, Array]:
        return {name: np.array(self._rows[name]) for name in self.points if self._rows.get(name)}

    def save_state(self) -> State:
        return {name: [list(self.points[name]), rows] for name, rows in self.series().items()}

    def load_state(self, state: State) -> None:
        """A probe that has been added or moved since starts its series anew."""
        for name, (point, rows) in state.items():
            if list(self.points.get(name, ())) == point:
                self._rows[name] = rows.tolist()

    def warnings(self) -> list[RunWarning]:
        return [
            RunWarning("probe-outside", f"probe.{name} has no value, as {cause}")
            for name, cause in self._missed.items()
        ]

    def _sample(self, name: str, point: Array, fields: Mapping[str, Field]) -> Sample | None:
        if not fields:
            self._missed[name] = "no subdomain gives its field. Remove the probe."
            return None
        sample = self._samples.get(name)
        if not sample or not self._is_unchanged(sample.subdomain, fields):
            sample = self._samples[name] = locate(point, fields)
        if sample.distance > sample.reach:
            nearest = sample.of(fields[sample.subdomain].points)
            self._missed[name] = (
                f"it lies {sample.distance:.3g} away from the mesh. The nearest point found is "
                f"[{', '.join(f'{x:.9g}' for x in nearest)}], in {sample.subdomain}; move it there."
            )
            return None
        return sample

    def _is_unchanged(self, subdomain: str, fields: Mapping[str, Field]) -> bool:
        """An outside solver may mesh again."""
        return subdomain in fields and np.array_equal(
            fields[subdomain].points, self._located.get(subdomain, [])
        )
