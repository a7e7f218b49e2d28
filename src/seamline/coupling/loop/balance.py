"""The totals of force, or of heat flow, on the whole model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Balance:
    """``applied + reactions + outside = stored`` in the last step, with an entry per component."""

    applied: list[float]
    reactions: list[float]
    outside: list[float]
    """What the subdomains that give no budget put in through their sides."""
    stored: list[float]
    """Inertia, or the heat stored per time."""
    misfit: float
    """The largest imbalance of any step, relative to the largest force of the run."""
