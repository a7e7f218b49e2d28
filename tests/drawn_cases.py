"""Random coupled problems, and how far a converged result is from the truth.

``python tests/drawn_cases.py 2000`` tries that many, and prints what it found.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np

import seamline
from seamline.errors import InputError

ALLOWED = 50  # tolerances


@dataclass
class Draw:
    case: dict
    load: np.ndarray
    """The sum of all that is applied."""
    lever: float
    """About how much larger than the load the forces across a section are."""
    is_matching: bool


def draw(seed):
    """A body that is held at x = 0 and loaded at its far end, in a row or a grid of pieces."""
    random = np.random.default_rng(seed)
    is_solid, is_matching = random.random() < 0.6, random.random() < 0.6
    columns, rows = [(2, 1), (2, 1), (3, 1), (4, 1), (6, 1), (12, 1), (2, 2), (3, 2)][
        random.integers(8)
    ]
    slenderness = 10 ** random.uniform(0, 3 if rows == 1 else 1.5)
    height, modulus, stress = 10 ** random.uniform([-4, -3, -6], [3, 11, -2])
    width, thickness = slenderness * height / columns, height / rows
    contrast, order = random.choice([0, 0, 1, 3]), int(random.choice([1, 2]))
    traction = modulus * stress / slenderness**2 * random.normal(size=2 if is_solid else 1)
    subdomains, interfaces = {}, []
    for i, j in product(range(columns), range(rows)):
        stiffness = modulus * 10 ** random.uniform(-contrast / 2, contrast / 2)
        corners = [[i * width, j * thickness], [(i + 1) * width, (j + 1) * thickness]]
        cells = [3, 2] if is_matching else random.integers(2, 5, 2).tolist()
        table = subdomains[f"P{i}-{j}"] = {
            "physics": "linear-elastic" if is_solid else "diffusion",
            "material": {"young": stiffness, "poisson": 0.3}
            if is_solid
            else {"conductivity": stiffness},
            "mesh": {"box": corners, "cells": cells, "order": order, "element": "quadrilateral"},
            "boundary": {},
        }
        if i == 0:
            table["boundary"]["xmin"] = {"displacement" if is_solid else "temperature": 0.0}
        else:
            interfaces.append({"sides": [f"P{i - 1}-{j}.xmax", f"P{i}-{j}.xmin"]})
        if i == columns - 1:
            table["boundary"]["xmax"] = (
                {"traction": dict(zip("xy", traction.tolist(), strict=True))}
                if is_solid
                else {"flux": float(traction[0])}
            )
        if j:
            interfaces.append({"sides": [f"P{i}-{j - 1}.ymax", f"P{i}-{j}.ymin"]})
    coupling = {
        "accelerator": str(random.choice(["auto", "auto:tangents=false"], p=[0.3, 0.7])),
        "transmission": str(random.choice(["dirichlet-neumann", "robin-robin"])),
        "sweep": str(random.choice(["serial", "serial", "parallel", "two-colour"])),
        "rel_tol": 10.0 ** -random.integers(3, 9),
        "max_iterations": 80,
    }
    case = {"subdomain": subdomains, "interface": interfaces, "coupling": coupling}
    return Draw(case, traction * height, slenderness if is_solid else 1.0, is_matching)


def judge(seed):
    """The result, and if it converged its error and its imbalance, both in tolerances."""
    drawn = draw(seed)
    result = seamline.run(drawn.case, verify=drawn.is_matching)
    if not result.converged:
        return result, 0.0, 0.0
    tolerance = drawn.case["coupling"]["rel_tol"]
    size = max(np.abs(field.values).max() for field in result.fields.values())
    if drawn.is_matching:
        error = result.error
    else:
        tight = {"rel_tol": 1e-13, "max_iterations": 5, "sweep": "serial", "accelerator": "newton"}
        exact = seamline.run(drawn.case | {"coupling": drawn.case["coupling"] | tight}).fields
        error = max(np.abs(f.values - exact[n].values).max() for n, f in result.fields.items())
    reactions = [force for field in result.fields.values() for force in field.reactions.values()]
    imbalance = np.linalg.norm(np.sum(reactions, axis=0) + drawn.load) / np.linalg.norm(drawn.load)
    return result, error / size / tolerance, imbalance / drawn.lever / tolerance


def main(count, first=0):
    endings, worst = Counter(), np.zeros(2)
    for seed in range(first, first + count):
        try:
            result, *misses = judge(seed)
        except InputError:
            endings["refused"] += 1
            continue
        endings[str(result.status)] += 1
        endings.update(warning.code for warning in result.warnings)
        worst = np.maximum(worst, misses)
        if max(misses) > ALLOWED or not result.converged:
            print(seed, result.status, *(f"{miss:.3g}" for miss in misses))
        if (seed + 1) % 100 == 0 or seed + 1 == first + count:
            print(dict(endings), "largest error and imbalance:", worst.round(1), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
