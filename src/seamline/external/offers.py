"""The steps that a subdomain's own input asks for, when the case names none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

_SAME_TIME = 1e-9  # of the duration


@dataclass(frozen=True)
class OfferedSteps:
    """Times rise from 0, and each list ends at the same one."""

    kind: Literal["load", "time"]
    ends: Sequence[float]
    """Where the loading changes its course."""
    needed: Sequence[float]
    """The ends, and the increments of what runs in time."""
    increments: Sequence[float]
    """All the increments that the solver would take on its own."""
    is_path_dependent: bool


def agreed_times(offers: Sequence[OfferedSteps]) -> tuple[Literal["load", "time"], list[float]]:
    """Follow the finest offer, and stop at the ends of all. Load steps are shares of each whole."""
    in_time = any(offer.kind == "time" for offer in offers)
    follows = any(offer.is_path_dependent for offer in offers)
    units = [1.0 if in_time else offer.ends[-1] for offer in offers]
    grids = [
        np.divide(offer.increments if follows else offer.needed, unit)
        for offer, unit in zip(offers, units, strict=True)
    ]
    finest = max(grids, key=lambda grid: len(grid) / grid[-1])
    ends = [np.divide(offer.ends, unit) for offer, unit in zip(offers, units, strict=True)]
    times = np.unique(np.concatenate([finest, *ends, *(grid[grid > finest[-1]] for grid in grids)]))
    is_distinct = np.diff(times, append=np.inf) > _SAME_TIME * times[-1]
    return "time" if in_time else "load", times[is_distinct].tolist()
