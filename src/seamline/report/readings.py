"""A run's peak values, reactions and probes as text."""

from collections.abc import Iterator, Sequence

from seamline.coupling.loop.result import Result

_MOST_LINES = 8


def digits(value: float) -> str:
    """An answer deserves more digits than a table's counts and errors."""
    return f"{value + 0.0:.5g}"


def vector(values: Sequence[float], scale: float = 0.0) -> str:
    """Components that are rounding error beside the largest, or ``scale``, are shown as 0."""
    least = 1e-9 * max([scale, *map(abs, values)])
    listed = ", ".join(digits(0.0 if abs(value) < least else value) for value in values)
    return listed if len(values) == 1 else f"({listed})"


def readings(result: Result) -> Iterator[str]:
    """Lines for the terminal. An iterate that has not converged has nothing worth reading."""
    if not result.converged:
        return
    for peak in result.peaks:
        yield f"{peak.label} {digits(peak.value)}, in {peak.subdomain} at {vector(peak.point)}"
    reactions = [
        f"reaction {name}.{boundary}: {vector(total)}"
        for name, field in result.fields.items()
        for boundary, total in field.reactions.items()
    ]
    probes = [
        f"probe {name}: {vector(rows[-1, 1:].tolist())}" for name, rows in result.probes.items()
    ]
    for lines in (reactions, probes):
        yield from lines[:_MOST_LINES]
        if len(lines) > _MOST_LINES:
            yield f"and {len(lines) - _MOST_LINES} more in the summary"
