"""The [steps] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from seamline.coupling.steps import Schedule
from seamline.schema import Count, Positive, TomlTable

MAX_STEPS = 1_000_000


class StepsTable(TomlTable):
    kind: Literal["load", "time"]
    count: Annotated[Count, Field(le=MAX_STEPS)]
    end: Positive | None = None
    max_cutbacks: Annotated[int, Field(ge=0, le=20)] | None = None
    output_every: Count = 1

    @model_validator(mode="after")
    def _check_end(self) -> Self:
        if self.kind == "time" and self.end is None:
            raise ValueError("time steps need an end time. Add end = ...")
        if self.kind == "load" and self.end not in (None, 1):
            raise ValueError("load steps end at the full load, factor 1. Remove end")
        return self

    def schedule(self) -> Schedule:
        default = 5 if self.kind == "load" else 0
        cutbacks = default if self.max_cutbacks is None else self.max_cutbacks
        return Schedule(self.kind, self.count, self.end or 1.0, cutbacks)
