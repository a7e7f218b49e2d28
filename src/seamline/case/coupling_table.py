"""The [coupling] table."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from seamline.acceleration import parse
from seamline.coupling.loop.criteria import Criterion, Stopping
from seamline.coupling.topology.layout import SweepKind
from seamline.schema import Count, Number, TomlTable

MAX_ITERATIONS = 1_000_000
_LARGEST = 1e308

EngineName = Literal["embedded", "processes", "precice"]
Transmission = Literal["dirichlet-neumann", "robin-robin"]


class CouplingTable(TomlTable):
    accelerator: str = "auto"
    criterion: Criterion = "residual"
    rel_tol: Number = 1e-8
    abs_tol: Number = 0.0
    max_iterations: Annotated[Count, Field(le=MAX_ITERATIONS)] = 200
    divergence_limit: Annotated[float, Field(allow_inf_nan=True)] = Stopping.divergence_limit
    sweep: SweepKind = "serial"
    transmission: Transmission = "dirichlet-neumann"
    connect: Literal["auto", "written"] | None = None
    engine: EngineName | None = None
    fields: Annotated[list[Count], Field(min_length=1)] | None = None
    bounds: tuple[float | list[float], float | list[float]] | None = None
    converged: Annotated[str | Callable[..., Any] | None, Field(exclude=True)] = None
    """``module:function``, or from Python the function itself."""
    check_error: bool | None = None

    @field_validator("bounds", mode="before")
    @classmethod
    def _check_bounds(cls, pair: Any) -> Any:
        if pair is None:
            return None
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError("write [low, high], such as [0, inf]")
        return _finite(pair[0], -_LARGEST), _finite(pair[1], _LARGEST)

    @field_validator("converged", mode="before")
    @classmethod
    def _check_converged(cls, test: Any) -> Any:
        module, _, function = str(test).partition(":")
        is_named = all(name.isidentifier() for name in [*module.split("."), function])
        if not (test is None or callable(test) or is_named):
            raise ValueError('name a Python function, like "checks:settled" for one in checks.py')
        return test

    @field_validator("accelerator")
    @classmethod
    def _check_accelerator(cls, spec: str) -> str:
        parse(spec)
        return spec

    @model_validator(mode="after")
    def _check_stopping(self) -> Self:
        stopping = self.stopping()
        if self.fields or self.converged:
            stopping.require_residual()
        return self

    def stopping(self) -> Stopping:
        """Without the fields, bounds and own test, which need the interfaces' sizes."""
        limits = self.rel_tol, self.abs_tol, self.max_iterations, self.divergence_limit
        return Stopping(self.criterion, *limits, check_error=self.check_error)

    def input_files(self) -> list[str]:
        if not isinstance(self.converged, str):
            return []
        return [self.converged.partition(":")[0].replace(".", "/") + ".py"]


def _finite(limit: Any, open_end: float) -> Any:
    """JSON, in which a case is stored and sent, has no infinity."""
    if limit is None:
        return open_end
    if hasattr(limit, "tolist"):
        limit = limit.tolist()
    if isinstance(limit, list | tuple):
        return [_finite(entry, open_end) for entry in limit]
    if isinstance(limit, bool) or not isinstance(limit, int | float) or math.isnan(limit):
        raise ValueError(f"a bound is a number, inf or -inf, or a list of them; one is {limit!r}")
    if limit == -open_end * math.inf:
        raise ValueError("no value lies within them; an open low is -inf, and an open high inf")
    return max(-_LARGEST, min(limit, _LARGEST))
