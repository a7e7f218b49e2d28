"""What was measured, and where a study keeps it."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import Field as Default

from seamline.arrays import Array
from seamline.coupling.messaging import packing
from seamline.studies.plan import Job, Stored, file_stem
from seamline.text import write_whole

NOT_RUN, CRASHED, TIMED_OUT = "not run", "crashed", "timed out"
RUNS = "runs"

_Kind = TypeVar("_Kind", bound=Stored)


def finite(number: float | None) -> float | None:
    """JSON has neither infinity nor NaN."""
    return float(number) if number is not None and math.isfinite(number) else None


class Iteration(Stored):
    step: int
    iteration: int
    solves: int
    residual: float | None
    absolute_residual: float | None
    e_abs: float | None
    e_rel: float | None
    update: float | None = None
    """The length of the accelerator's step, under the update criterion."""
    memory: int | None = None
    factor: list[float | None] = Default(default_factory=list)
    weights: list[float | None] = Default(default_factory=list)


class Run(Stored):
    format: Literal[1] = 1
    job: Job
    status: str
    message: str = ""
    iterations: int | None = None
    solves: int | None = None
    linear_solves: int | None = None
    residual: float | None = None
    e_max: dict[str, float | None] = Default(default_factory=dict)
    cpu_seconds: float | None = None
    seconds: float | None = None
    choices: list[str] = Default(default_factory=list)
    history: list[Iteration] = Default(default_factory=list)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def measured(self) -> bool:
        return self.iterations is not None

    @property
    def error(self) -> float | None:
        return finite(float(np.max(self.errors()))) if self.e_max else None

    @property
    def cpu_per_iteration(self) -> float | None:
        return self.cpu_seconds / self.iterations if self.cpu_seconds and self.iterations else None

    def errors(self) -> Array:
        return np.array(list(self.e_max.values()), dtype=float)

    def series(self, name: str) -> Array:
        """A column of the history, with NaN where there is no value."""
        return np.array([getattr(row, name) for row in self.history], dtype=float)

    def last_weights(self) -> Array:
        lists = [row.weights for row in self.history if row.weights]
        return np.array(lists[-1] if lists else [], dtype=float)

    def summary(self) -> dict[str, Any]:
        return {
            "case": self.job.case,
            "accelerator": self.job.accelerator,
            **self.model_dump(exclude={"format", "job", "history"}),
            "error": self.error,
            "cpu_per_iteration": self.cpu_per_iteration,
            "stop_after": self.job.stop_after,
        }


class Reference(Stored):
    """The solution that a case's errors are measured against."""

    format: Literal[1] = 1
    kind: Literal["undivided", "coupled", "none"]
    description: str


@dataclass(frozen=True)
class Store:
    """A study's finished runs. Each file appears whole or not at all."""

    study_folder: Path

    def path(self, key: str, suffix: str) -> Path:
        return self.study_folder / RUNS / f"{key}.{suffix}"

    def run(self, job: Job) -> Run | None:
        return self._read(job.key, Run)

    def reference(self, case: str) -> Reference | None:
        return self._read(reference_key(case), Reference)

    def save(self, key: str, record: Stored) -> None:
        write_whole(self.path(key, "json"), json.dumps(record.model_dump()).encode())

    def save_solution(self, key: str, solution: Mapping[str, Any]) -> None:
        write_whole(self.path(key, "arrays"), packing.to_bytes(solution))

    def solution(self, key: str) -> Mapping[str, Any]:
        """``fields`` by subdomain and ``interfaces`` by name; both are empty if none was kept."""
        if not (path := self.path(key, "arrays")).exists():
            return {"fields": {}, "interfaces": {}}
        solution: Mapping[str, Any] = packing.from_bytes(path.read_bytes())
        return solution

    def _read(self, key: str, kind: type[_Kind]) -> _Kind | None:
        try:
            return kind.model_validate(json.loads(self.path(key, "json").read_bytes()))
        except (FileNotFoundError, ValueError):  # what is missing or damaged is run again
            return None


def reference_key(case: str) -> str:
    return file_stem(f"{case} reference")
