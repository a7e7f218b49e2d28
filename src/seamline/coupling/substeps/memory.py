"""What the sides had at the end of a step, from which the next one's data is interpolated."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import SideData
from seamline.coupling.substeps.schemes import Before

PREFIX = "substeps:"
_BY_SIDE = ("values", "loads", "last_reactions")


@dataclass(frozen=True)
class Memory:
    values: SideData = field(default_factory=dict)
    loads: SideData = field(default_factory=dict)
    """The step's, on Dirichlet sides its reactions."""
    last_reactions: SideData = field(default_factory=dict)
    """Those of its last substep."""
    size: float = 0.0
    """Zero before the first step."""
    is_solid: bool = False

    def before(self, side: str, like: Array, size: float) -> Before:
        return Before(self.loads.get(side, np.zeros_like(like)), self.size / size)

    def save_state(self) -> dict[str, Array]:
        state = {f"{PREFIX}step": np.array([self.size, self.is_solid])}
        for name in _BY_SIDE:
            state |= {f"{PREFIX}{name}:{side}": a for side, a in getattr(self, name).items()}
        return state

    @classmethod
    def of(cls, state: Mapping[str, Array]) -> "Memory":
        def by_side(name: str) -> SideData:
            start = f"{PREFIX}{name}:"
            return {key.removeprefix(start): a for key, a in state.items() if key.startswith(start)}

        size, is_solid = state[f"{PREFIX}step"].tolist()
        values, loads, last_reactions = map(by_side, _BY_SIDE)
        return cls(values, loads, last_reactions, size, bool(is_solid))
