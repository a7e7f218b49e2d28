"""The [coupling] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from seamline.acceleration import parse
from seamline.coupling.loop.criteria import Criterion, Stopping
from seamline.coupling.topology.layout import SweepKind
from seamline.schema import Count, Number, TomlTable

MAX_ITERATIONS = 1_000_000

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

    @field_validator("accelerator")
    @classmethod
    def _check_accelerator(cls, spec: str) -> str:
        parse(spec)
        return spec

    @model_validator(mode="after")
    def _check_stopping(self) -> Self:
        self.stopping()
        return self

    def stopping(self) -> Stopping:
        return Stopping(
            self.criterion, self.rel_tol, self.abs_tol, self.max_iterations, self.divergence_limit
        )
