"""The sparse coarse model, against the sweep itself, dense algebra and closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from sample_cases import bars, interface_vector
from scipy import sparse

import seamline
from seamline.coupling.methods.coarse import CoarseCorrection
from seamline.coupling.sweep.wiring import Wiring

SWEEPS = ["serial", "parallel", "two-colour"]


def lattice(counts, cells, transmission="dirichlet-neumann", **coupling):
    """Heat in unit blocks, held all round. Every other block is Dirichlet, which needs ties."""
    axes = "xyz"[: len(counts)]
    names = {place: "B" + "_".join(map(str, place)) for place in product(*map(range, counts))}
    case = {"coupling": coupling, "subdomain": {}, "interface": []}
    for place, name in names.items():
        boundary = {}
        for index, axis in enumerate(axes):
            if place[index] == counts[index] - 1:
                boundary[f"{axis}max"] = {"temperature": 0.0}
            if not place[index]:
                boundary[f"{axis}min"] = {"temperature": 0.0}
                continue
            before = names[(*place[:index], place[index] - 1, *place[index + 1 :])]
            sides = [f"{before}.{axis}max", f"{name}.{axis}min"][:: (-1) ** sum(place)]
            roles = dict(zip(("dirichlet", "neumann"), sides, strict=True))
            case["interface"].append(roles | {"transmission": transmission})
        case["subdomain"][name] = {
            "physics": "diffusion",
            "material": {"conductivity": 1.0},
            "source": "1 + x * y",
            "mesh": {"box": [list(place), [i + 1 for i in place]], "cells": [cells] * len(counts)},
            "boundary": boundary,
        }
    return case


class Keeper(seamline.Observer):
    def on_step(self, simulation):
        self.sweep = simulation.sweep


@pytest.mark.parametrize("kind", SWEEPS)
@pytest.mark.parametrize("transmission", ["dirichlet-neumann", "robin-robin"])
def test_the_unrolled_sweep_passes_on_what_the_stages_do(transmission, kind):
    seamline.run(lattice((2, 2), 2, transmission, sweep=kind), observer=(keeper := Keeper()))
    layout, random, seen = keeper.sweep.layout, np.random.default_rng(0), {}
    first, *others = layout.interfaces
    sweep = Wiring(replace(layout, interfaces=[replace(first, pinned=not first.robin), *others]))
    assert first.robin or (sweep.ties.count and sweep.pinned)

    def solve(inputs):
        for own, sides in inputs.items():
            seen.update({(own, s): (v, random.standard_normal(v.shape)) for s, v in sides.items()})
        return {own: {s: seen[own, s][1] for s in sides} for own, sides in inputs.items()}

    x = random.standard_normal((sweep.size, 2))
    image = sweep.propagate(x, solve).image
    sides = [link.interface.sides[end] for end in (0, 1) for link in sweep.links]
    inputs, outputs = (np.vstack([seen[side][part] for side in sides]) for part in (0, 1))
    found = sweep.unrolled(sparse.csr_array(x), sparse.csr_array(outputs))
    assert found[0].toarray() == pytest.approx(inputs)
    assert found[1].toarray() == pytest.approx(image)


@pytest.mark.parametrize("sweep", SWEEPS)
def test_the_model_is_exact_though_springs_round_a_cross_point_are_redundant(sweep):
    """Sides of two points have no modes but the coarse ones."""
    case = lattice((3, 3), 1, "robin-robin", sweep=sweep)
    result = seamline.run(case, "auto:tangents=false", verify=True)
    assert (result.status, result.iterations) == ("converged", 2)
    assert result.error < 1e-7


@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("initial", [0.0, 0.3])
def test_a_long_chain_of_black_boxes_without_hints_takes_a_few_solves(sweep, initial):
    """No load has reached most interfaces when they are probed, so none has shown its unit."""
    case = bars(100, {f"P{n}": {"stiffness": 7e9} for n in range(1, 101)}, sweep=sweep)
    for number, interface in enumerate(case["interface"]):
        interface["initial"] = initial * np.sin(number)
    result = seamline.run(case)
    assert (result.status, result.warnings) == ("converged", [])
    assert result.solves <= 8
    assert interface_vector(result) == pytest.approx(np.arange(1, 100) / 100, abs=1e-7)


def test_ties_along_cross_edges_do_not_spoil_the_model():
    case = lattice((2, 2, 2), 4)
    result = seamline.run(case, "auto:tangents=false,coarse=true", verify=True)
    assert result.converged
    assert result.solves <= 43
    assert result.error < 1e-7


@pytest.mark.parametrize("rank", [6, 4])
def test_a_dense_model_of_a_stored_run_is_inverted_apart_from_its_null_space(rank):
    random = np.random.default_rng(rank)
    basis = np.linalg.qr(random.standard_normal((9, 6)))[0]
    factor = random.standard_normal((6, rank))
    matrix = factor @ factor.T
    correction = CoarseCorrection(basis=basis, images=basis @ matrix)
    reloaded = CoarseCorrection(**correction.save_state())

    inverse, shares = np.linalg.pinv(matrix, 1e-10), random.standard_normal(6)
    found = basis.T @ reloaded(basis @ matrix @ shares)
    assert matrix @ found == pytest.approx(matrix @ shares)
    assert np.linalg.norm(found) < 1.1 * np.linalg.norm(shares)
    assert reloaded.gain == pytest.approx(np.linalg.norm(inverse, 2), rel=0.05)
