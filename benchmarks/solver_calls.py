"""Solver calls on the suite: ours, preCICE's IQN, SciPy's Anderson and the paper's methods."""

import math
from collections.abc import Iterator
from statistics import geometric_mean

from reporting import at_most, table
from scipy_anderson import SciPyAnderson
from suite import SUITE

import seamline

BLACK_BOX, ILS = "auto:tangents=false", "precice-iqn-ils"
METHODS = {
    "auto": "auto",
    BLACK_BOX: "black box",
    ILS: "IQN-ILS",
    "precice-iqn-imvj": "IQN-IMVJ",
    "scipy": "SciPy",
    "relaxation": "relaxation",
    "aitken": "Aitken",
    "anderson": "Anderson",
    "anderson-adaptive": "adaptive",
}
FAILURES = {"max-iterations": "cap", "solver-failed": "failed"}


def solve(case: str, spec: str) -> seamline.Result | None:
    try:
        return seamline.run(SUITE[case](), SciPyAnderson() if spec == "scipy" else spec, "embedded")
    except seamline.MissingToolError:
        return None


def cell(result: seamline.Result | None) -> str:
    if result is None:
        return "not run"
    if not result.converged:
        return FAILURES.get(result.status, result.status)
    return (
        f"{result.solves} + {result.linear_solves}" if result.linear_solves else str(result.solves)
    )


def report() -> list[bool]:
    solves: dict[str, dict[str, float]] = {spec: {} for spec in METHODS}

    def rows() -> Iterator[list[str]]:
        for case in SUITE:
            results = {spec: solve(case, spec) for spec in METHODS}
            for spec, result in results.items():
                solves[spec][case] = result.solves if result and result.converged else math.inf
            yield [case, *map(cell, results.values())]

    table(["case", *METHODS.values()], rows())
    ours, chains = solves[BLACK_BOX], [case for case in SUITE if case.startswith("chain")]
    met = [
        at_most("cases where the black box fails", list(ours.values()).count(math.inf), 0),
        at_most("its solves on chains of 32 and 64", max(ours[c] for c in chains[-2:]), 25),
        at_most("sweeps with linear responses, chains", max(solves["auto"][c] for c in chains), 6),
    ]
    if ratios := [ours[case] / n for case, n in solves[ILS].items() if n < math.inf]:
        met.append(at_most("black box / IQN-ILS, worst case", max(ratios), 1.1))
        met.append(at_most("black box / IQN-ILS, geometric mean", geometric_mean(ratios), 0.7))
    return met
