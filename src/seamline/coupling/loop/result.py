"""What a run found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from seamline.arrays import Array
from seamline.coupling.loop.balance import Balance
from seamline.coupling.loop.criteria import Status
from seamline.coupling.loop.stepper import Ending, Record
from seamline.coupling.readings.peaks import Peak, find_peaks
from seamline.coupling.subdomain import Field
from seamline.errors import RunWarning

SUMMARY_FORMAT = 1


@dataclass(frozen=True)
class Result(Ending):
    """How a run ended, and what it found."""

    status: Status
    message: str = ""
    """Why the run did not converge."""
    history: Sequence[Record] = ()
    solves: int = 0
    """The most calls on any one subdomain, probes and retries included."""
    linear_solves: int = 0
    steps: int = 0
    """How many were completed."""
    choices: Sequence[str] = ()
    """What the accelerator decided by itself."""
    interface_values: Mapping[str, Array] = field(default_factory=dict)
    fields: Mapping[str, Field] = field(default_factory=dict)
    e_max: Mapping[str, float] = field(default_factory=dict)
    """After verification: each subdomain's largest nodal distance to the undivided solution."""
    seconds: float = 0.0
    """From the moment that all subdomains were ready to the end of the last step."""
    case: str = ""
    engine: str = ""
    accelerator: str = ""
    error_estimate: float | None = None
    """The estimated relative distance to the converged answer."""
    warnings: Sequence[RunWarning] = ()
    seams: Mapping[str, Array] = field(default_factory=dict)
    """By subdomain, its points on interfaces."""
    probes: Mapping[str, Array] = field(default_factory=dict)
    """By probe, a row per completed step: the time, then the field's components."""
    balance: Balance | None = None
    relative_error: float | None = None
    """After verification: ``error`` over the largest value of the undivided solution."""
    verdict: str = ""
    """After verification: agrees, differs, or cracked if the undivided model has a crack too."""

    @property
    def peaks(self) -> list[Peak]:
        return find_peaks(self.fields)

    @property
    def error(self) -> float | None:
        return max(self.e_max.values(), default=None)

    def summary(self) -> dict[str, Any]:
        """The contents of summary.json. JSON has no infinity, so such a residual is null."""
        summary: dict[str, Any] = {
            "format": SUMMARY_FORMAT,
            "status": str(self.status),
            "iterations": self.iterations,
            "solves": self.solves,
            "linear_solves": self.linear_solves,
            "residual": self.residual if math.isfinite(self.residual) else None,
            "error_estimate": self.error_estimate,
            "warnings": [dict(warning) for warning in self.warnings],
            "seconds": self.seconds,
            "steps": self.steps,
            "message": self.message,
            "case": self.case,
            "engine": self.engine,
            "accelerator": self.accelerator,
            "choices": list(self.choices),
            "peaks": [asdict(peak) for peak in self.peaks],
            "probes": {name: series[-1, 1:].tolist() for name, series in self.probes.items()},
            "reactions": {n: dict(f.reactions) for n, f in self.fields.items() if f.reactions},
            "balance": self.balance and asdict(self.balance),
        }
        if self.e_max:
            summary |= {"error": self.error, "e_max": dict(self.e_max)}
            summary |= {"relative_error": self.relative_error, "verdict": self.verdict}
        return summary
