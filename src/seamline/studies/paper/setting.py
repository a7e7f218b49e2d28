"""The paper's problems and the runs behind its tables and figures."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from seamline.case.loading import load_case
from seamline.errors import InputError, suggest
from seamline.studies.paper.block import stretched_block
from seamline.studies.paper.gram import with_gram
from seamline.studies.plan import Job, Plan, Problem

LAPLACE, STRETCH, STRIPS = PARTS = ("laplace-1d", "stretch-2d", "multi-domain")
PAPER_ROWS, QUICK_ROWS = 100, 30

CUTS = (0.1, 0.2, 0.5, 0.7, 0.8)
LAPLACE_FACTORS = (0.1, 0.2, 0.5, 0.7, 0.8, 1.0)
SHOWN_CUT = 0.7
FACTORS = (0.1, 0.2, 0.3, 0.4, 0.5)
LARGE_FACTORS = (0.6, 1.0)
AITKEN_STARTS = (2, 10)
TABLE_FACTORS, TABLE_MEMORIES = (0.2, 0.5), (1, 2, 3)
ANDERSON_FACTORS, MEMORIES = (0.2, 0.5, 0.7, 1.0), (1, 2, 3, 5, 20)
LONG_MEMORIES = (5, 20)
STRIP_COUNTS = (2, 3, 4, 5)
STRIP_FACTORS = (0.2, 0.5, 0.7)
STRENGTHS = (1e-10, 1e-8, 1e-6)
CHAIN, CHAIN_LENGTH = "chain-16", 16


def relaxation(rho: float) -> str:
    return f"relaxation:rho={rho:g}"


def aitken(rho: float, n0: int = 2) -> str:
    return f"aitken:rho={rho:g},n0={n0}"


def anderson(rho: float, memory: int) -> str:
    return f"anderson:rho={rho:g},memory={memory}"


def adaptive(rho: float, memory: int) -> str:
    return f"anderson-adaptive:rho={rho:g},memory={memory}"


def unrelaxed_start(spec: str) -> str:
    return f"{spec},relax_first=false"


def laplace(cut: float) -> str:
    return f"laplace-{cut:g}"


def strips(count: int) -> str:
    return f"strips-{count}"


LAPLACE_METHODS = (*map(relaxation, LAPLACE_FACTORS), aitken(1), anderson(1, 1))
SHOWN_ITERATES = {relaxation(SHOWN_CUT): 2, aitken(1): 3, anderson(1, 1): 3}
STRIP_METHODS = {
    "relaxation": relaxation(0.5),
    "Aitken": aitken(0.5, 5),
    "adaptive Anderson": adaptive(0.5, 20),
    "plain Anderson": anderson(0.5, 20),
}
GRAM_RUNS = {
    STRETCH: (
        *(anderson(*pair) for pair in product(TABLE_FACTORS, TABLE_MEMORIES)),
        anderson(0.2, 20),
        adaptive(0.2, 20),
    ),
    strips(5): (
        *(adaptive(rho, 20) for rho in STRIP_FACTORS),
        adaptive(0.5, 5),
        anderson(0.5, 20),
    ),
}


def paper_plan(parts: Sequence[str] = PARTS, rows: int = PAPER_ROWS) -> Plan:
    for part in parts:
        if part not in PARTS:
            raise InputError(f"the paper has no part '{part}'. {suggest(part, PARTS)}")
    # The longest runs come first, so that no core waits at the end.
    makers = {STRIPS: _strip_jobs, STRETCH: _stretch_jobs, LAPLACE: _laplace_jobs}
    jobs = list(dict.fromkeys(j for part, make in makers.items() if part in parts for j in make()))
    tables = {laplace(cut): _line(cut) for cut in CUTS}
    tables[STRETCH] = _block(["Left", "Right"], rows, max_iterations=100)
    for count in STRIP_COUNTS:
        names = [f"Strip{number + 1}" for number in range(count)]
        tables[strips(count)] = _block(names, rows, max_iterations=80)
    tables[CHAIN] = _chain()
    cases = {
        name: Problem(source=name, folder=".", tables=load_case(tables[name]).resolved())
        for name in dict.fromkeys(job.case for job in jobs)
    }
    ordered = [part for part in PARTS if part in parts]
    return Plan(kind="reproduce", cases=cases, jobs=jobs, parts=ordered, rows=rows)


def _laplace_jobs() -> Iterator[Job]:
    for cut, spec in product(CUTS, LAPLACE_METHODS):
        yield Job(case=laplace(cut), accelerator=spec)
    yield Job(case=laplace(0.2), accelerator=relaxation(0.3))
    for spec, count in SHOWN_ITERATES.items():
        for last in range(1, count + 1):
            yield Job(case=laplace(SHOWN_CUT), accelerator=spec, stop_after=last)


def _stretch_jobs() -> Iterator[Job]:
    specs = [relaxation(rho) for rho in FACTORS + LARGE_FACTORS]
    specs += [aitken(rho) for rho in LARGE_FACTORS]
    specs += [aitken(*pair) for pair in product(FACTORS, AITKEN_STARTS)]
    specs += [anderson(*pair) for pair in product(ANDERSON_FACTORS, MEMORIES)]
    specs += [adaptive(0.2, memory) for memory in LONG_MEMORIES]
    specs += [with_gram(*pair) for pair in product(GRAM_RUNS[STRETCH], STRENGTHS)]
    specs += map(unrelaxed_start, GRAM_RUNS[STRETCH])
    return (Job(case=STRETCH, accelerator=spec) for spec in specs)


def _strip_jobs() -> Iterator[Job]:
    specs = [aitken(rho, 5) for rho in STRIP_FACTORS] + [*GRAM_RUNS[strips(5)], anderson(0.5, 5)]
    specs += [with_gram(*pair) for pair in product(GRAM_RUNS[strips(5)], STRENGTHS)]
    specs += map(unrelaxed_start, GRAM_RUNS[strips(5)])
    yield from (Job(case=strips(5), accelerator=spec) for spec in specs)
    for count, spec in product(reversed(STRIP_COUNTS), STRIP_METHODS.values()):
        yield Job(case=strips(count), accelerator=spec)
    yield from (Job(case=CHAIN, accelerator=method(0.5, 20)) for method in (anderson, adaptive))


def _line(cut: float) -> dict[str, Any]:
    def piece(start: float, end: float, held: str, value: float) -> dict[str, Any]:
        return {
            "physics": "diffusion",
            "material": {"conductivity": 1.0},
            "mesh": {"box": [[start], [end]], "cells": [19]},
            "boundary": {held: {"temperature": value}},
        }

    # The paper prints the errors of diverging runs at the cap, so nothing may stop them earlier.
    stopping = {"abs_tol": 1e-8, "max_iterations": 50, "divergence_limit": float("inf")}
    return {
        "coupling": {"criterion": "update", "engine": "embedded", **stopping},
        "subdomain": {"Left": piece(0.0, cut, "xmin", 0.0), "Right": piece(cut, 1.0, "xmax", 1.0)},
        "interface": [{"dirichlet": "Left.xmax", "neumann": "Right.xmin", "initial": 0.3}],
    }


def _chain() -> dict[str, Any]:
    """Not in the paper: unit squares in a row, to try its adaptation on more subdomains."""
    names = [f"Square{number + 1}" for number in range(CHAIN_LENGTH)]
    return stretched_block(
        names, CHAIN_LENGTH, [6, 12], engine="embedded", criterion="residual", rel_tol=1e-8
    )


def _block(names: Sequence[str], rows: int, max_iterations: int) -> dict[str, Any]:
    stopping: dict[str, Any] = {"abs_tol": 1e-6, "rel_tol": 1e-6, "max_iterations": max_iterations}
    cells = [max(1, round(2 * rows / len(names))), rows]
    return stretched_block(names, 2, cells, engine="embedded", criterion="increment", **stopping)
