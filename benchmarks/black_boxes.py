"""Solver calls on problems from the literature: ``auto`` against default and tuned IQN-ILS."""

import math
from contextlib import closing
from statistics import geometric_mean

from literature.many import MANY
from literature.steady import STEADY
from literature.stepped import STEPPED
from reporting import at_most, table

import seamline

GROUPS = {"steady pairs": STEADY, "time steps": STEPPED, "many subdomains": MANY}
ILS = "precice-iqn-ils"
TUNINGS = [
    "rho=0.5,memory=200,reuse=30,filter=QR2,limit=1e-3",
    "rho=0.5,memory=10,reuse=2,filter=QR2,limit=1e-1",
    "rho=0.01,memory=200,reuse=8,filter=QR1,limit=1e-6",
    "rho=1,memory=200,reuse=0,filter=QR2,limit=1e-6",
]


def calls(make, spec: str) -> float:
    """Over all steps, with probes and retries; infinite if one does not converge."""
    problem = make()
    if isinstance(problem, dict):
        result = seamline.run(problem, spec.replace("auto", "auto:tangents=false"), "embedded")
        return result.solves if result.converged else math.inf
    x, given = problem.start, []

    def counted(x):
        given.append(x)
        return problem.sweep(x)

    with closing(seamline.accelerator(spec)) as accelerator:
        for _ in range(problem.steps):
            outcome = seamline.fixed_point(counted, x, accelerator, rel_tol=problem.rel_tol)
            if not outcome.converged:
                return math.inf
            x = outcome.x
            problem.commit()
    return len(given)


def rivals(make) -> tuple[float, float]:
    """IQN-ILS with its defaults, and with the setting that is best for this problem."""
    default = calls(make, ILS)
    return default, min(default, *(calls(make, f"{ILS}:{tuning}") for tuning in TUNINGS))


def ratios(rows, column: int) -> list[float]:
    return [row[1] / row[column] for row in rows if row[column] < math.inf]


def report() -> list[bool]:
    groups = {
        group: [[name, calls(make, "auto"), *rivals(make)] for name, make in problems.items()]
        for group, problems in GROUPS.items()
    }
    for group, rows in groups.items():
        table([group, "auto", "IQN-ILS", "tuned"], rows)
    groups["all"] = [row for rows in groups.values() for row in rows]
    table(
        ["problems", "against IQN-ILS", "at worst", "against tuned", "at worst"],
        [
            [group, *(mean(ratios(rows, c)) for c in (2, 3) for mean in (geometric_mean, max))]
            for group, rows in groups.items()
        ],
    )
    every, stepped = ratios(groups["all"], 2), ratios(groups["time steps"], 2)
    return [
        at_most("problems where auto fails", sum(row[1] == math.inf for row in groups["all"]), 0),
        at_most("auto / IQN-ILS, geometric mean", geometric_mean(every), 0.75),
        at_most("auto / IQN-ILS, worst case", max(every), 1.2),
        at_most("auto / IQN-ILS, time steps", geometric_mean(stepped), 0.55),
    ]
