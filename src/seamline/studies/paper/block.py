"""The paper's Neo-Hookean block in strips, for the studies, the benchmarks and the tests."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any


def stretched_block(
    names: Sequence[str],
    length: float,
    cells: Sequence[int],
    motion: Mapping[str, float] | None = None,
    moduli: Sequence[float] | None = None,
    **coupling: Any,
) -> dict[str, Any]:
    """[0, length] x [0, 1] with its far end moved, by default by 1 along x.

    It lies on rollers, unless ``motion`` has a y: then both ends are clamped. ``moduli`` are
    factors on the strips' stiffness.
    """
    count, motion = len(names), motion or {"x": 1.0}
    strips: dict[str, Any] = {
        name: {
            "physics": "neo-hookean",
            "material": {"young": 1440.0 * (moduli[index] if moduli else 1), "poisson": 0.25},
            "mesh": {
                "box": [[length * index / count, 0.0], [length * (index + 1) / count, 1.0]],
                "cells": list(cells),
            },
            "boundary": {} if "y" in motion else {"ymin": {"displacement": {"y": 0.0}}},
        }
        for index, name in enumerate(names)
    }
    strips[names[0]]["boundary"]["xmin"] = {"displacement": dict.fromkeys(motion, 0.0)}
    strips[names[-1]]["boundary"]["xmax"] = {"displacement": dict(motion)}
    seams = [{"dirichlet": f"{a}.xmax", "neumann": f"{b}.xmin"} for a, b in pairwise(names)]
    return {"coupling": coupling, "subdomain": strips, "interface": seams}
