"""The [steps] table."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from seamline.coupling.steps import Schedule, steps_needed
from seamline.schema import Count, Number, Positive, TomlTable

MAX_STEPS = 1_000_000


class StepsTable(TomlTable):
    kind: Literal["load", "time"]
    count: Annotated[Count, Field(le=MAX_STEPS)] | None = None
    end: Positive | None = None
    max_cutbacks: Annotated[int, Field(ge=0, le=20)] | None = None
    output_every: Count = 1
    size: Positive | None = None
    times: Annotated[list[Number], Field(max_length=MAX_STEPS + 1)] | None = None

    @field_validator("times")
    @classmethod
    def _check_times(cls, times: list[float] | None) -> list[float] | None:
        if times is None:
            return None
        ends = times[1:] if times[:1] == [0] else times
        if not ends:
            raise ValueError("no step is listed. Give the time at which each ends, as in [0.5, 1]")
        for earlier, later in pairwise([0.0, *ends]):
            if later <= earlier:
                raise ValueError(f"the times must rise from 0, but {later:g} follows {earlier:g}")
        return ends

    @model_validator(mode="after")
    def _check_extent(self) -> Self:
        given = [key for key in ("count", "size", "times") if getattr(self, key) is not None]
        if not given:
            raise ValueError("give count (equal steps), size (of a step) or times (a list)")
        counted_sizes = given == ["count", "size"] and self.kind == "time" and self.end is None
        if len(given) > 1 and not counted_sizes:
            raise ValueError(f"{' and '.join(given)} each decide the steps. Keep one of them")
        if self.kind == "time" and self.end is None and not (self.times or counted_sizes):
            raise ValueError("time steps need an end time. Add end = ...")
        if self.kind == "load" and self.end not in (None, 1):
            raise ValueError("load steps end at the full load, factor 1. Remove end")
        if self.kind == "load" and self._end() != 1:
            raise ValueError("load steps end at the full load, factor 1. End times with 1")
        if self.times and self.end not in (None, self.times[-1]):
            raise ValueError(f"times ends at {self.times[-1]:g}, not at {self.end:g}. Remove end")
        if self.size and self._end() / self.size > MAX_STEPS:
            raise ValueError(f"this size makes more than {MAX_STEPS} steps. Raise it")
        return self

    def schedule(self) -> Schedule:
        default = 5 if self.kind == "load" else 0
        cutbacks = default if self.max_cutbacks is None else self.max_cutbacks
        end, times = self._end(), self.times or ()
        count = steps_needed(end, self.size) if self.size else self.count or len(times)
        return Schedule(self.kind, count, end, cutbacks, self.size, times)

    def _end(self) -> float:
        if self.times:
            return self.times[-1]
        return self.size * self.count if self.size and self.count else self.end or 1.0
