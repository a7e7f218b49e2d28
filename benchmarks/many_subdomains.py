"""Chains and grids of up to a thousand black boxes, as whole processes."""

import json
import os
import tempfile
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from processes import seamline_run
from reporting import at_most, table
from suite import stretched

SWEEPS = ("serial", "parallel", "two-colour")
HEADER = ["case", "solves", "processor time, s", "peak memory, GB", "error", "warnings"]


def lattice(counts, cells, physics="linear-elastic", **coupling):
    """Unit blocks on rollers, stretched by 1 along x, with the material of ``stretch-2d``."""
    axes = "xyz"[: len(counts)]
    names = {place: "B" + "_".join(map(str, place)) for place in product(*map(range, counts))}
    subdomains, interfaces = {}, []
    for place, name in names.items():
        boundary = {}
        for index, axis in enumerate(axes):
            if place[index]:
                before = names[(*place[:index], place[index] - 1, *place[index + 1 :])]
                interfaces.append({"sides": [f"{before}.{axis}max", f"{name}.{axis}min"]})
            else:
                boundary[f"{axis}min"] = {"displacement": {axis: 0.0}}
        if place[0] == counts[0] - 1:
            boundary["xmax"] = {"displacement": {"x": 1.0}}
        subdomains[name] = {
            "physics": physics,
            "material": {"young": 1440.0, "poisson": 0.25},
            "mesh": {"box": [list(place), [start + 1 for start in place]], "cells": list(cells)},
            "boundary": boundary,
        }
    return {"coupling": coupling, "subdomain": subdomains, "interface": interfaces}


@dataclass(frozen=True)
class Figures:
    solves: int
    seconds: float
    gigabytes: float
    error: float
    warnings: int


def measure(case: dict, counts: tuple[int, ...]) -> Figures:
    """The stretch is uniform, so half way along the body has moved by a half."""
    point = [counts[0] / 2] + [0.5] * (len(counts) - 1)
    tables = case | {"probe": {"middle": point}}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.toml")
        path.write_text("\n".join(f"{key} = {_toml(value)}" for key, value in tables.items()))
        before = os.times()
        run = seamline_run(path, "--accelerator=auto:tangents=false")
        after = os.times()
    seconds = sum(after[2:4]) - sum(before[2:4])
    error = abs(run.output["probes"]["middle"][0] - 0.5)
    return Figures(run.output["solves"], seconds, run.gigabytes, error, len(run.output["warnings"]))


def chain(count: int, sweep: str) -> Figures:
    case = stretched(count, cells=(3, 6))
    case["coupling"]["sweep"] = sweep
    return measure(case, (count, 1))


def grid(*counts: int) -> Figures:
    return measure(lattice(counts, [3] * len(counts)), counts)


def report_chains() -> list[bool]:
    runs = {(sweep, count): chain(count, sweep) for sweep in SWEEPS for count in (100, 1000)}
    growth = max(runs[sweep, 1000].seconds / runs[sweep, 100].seconds for sweep in SWEEPS)
    return [
        *_judged({f"{count}, {sweep}": run for (sweep, count), run in runs.items()}),
        at_most("solves", max(run.solves for run in runs.values()), 20),
        at_most("time of 1,000 / time of 100", growth, 12),
    ]


def report_grids() -> list[bool]:
    runs = {" x ".join(map(str, c)): grid(*c) for c in [(8, 8), (32, 32), (3, 3, 3), (5, 5, 5)]}
    growth = runs["32 x 32"].solves / runs["8 x 8"].solves
    return [*_judged(runs), at_most("solves of 32 x 32 / solves of 8 x 8", growth, 1.3)]


def _judged(runs: dict[str, Figures]) -> list[bool]:
    table(HEADER, ([name, *vars(run).values()] for name, run in runs.items()))
    return [
        at_most("peak memory, GB", max(run.gigabytes for run in runs.values()), 1),
        at_most("error", max(run.error for run in runs.values()), 1e-6),
        at_most("warnings", sum(run.warnings for run in runs.values()), 0),
    ]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)
