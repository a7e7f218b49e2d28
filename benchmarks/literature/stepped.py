"""Pairs of solvers through time or load steps."""

from functools import partial

import numpy as np

from literature.pieces import Memory, Problem, by_modes, laplacian, points, slab, with_noise


def tube(stiffness, step, steps, roughness=0.0, size=60):
    """Flow in a flexible tube (Degroote et al., 2008), in units of length and mean velocity.

    ``stiffness`` is the wave speed. x is the change of the cross-section.
    """
    kept = Memory(area=np.ones(size), speed=np.ones(size))
    gusts = roughness * np.random.default_rng(1).normal(size=steps + 1)

    def sweep(widening):
        area = 1 + widening
        inflow = 1 + 0.1 * np.sin(np.pi * kept.step / 50) ** 2 + gusts[kept.step]
        flow = inflow - np.cumsum(area - kept["area"]) / (size * step)
        speed = flow / area
        inertia = (flow - kept["area"] * kept["speed"]) / (size * step)
        drop = (inertia + np.diff(flow * speed, prepend=inflow**2)) / area
        pressure = stiffness * (speed[-1] - 1) + np.cumsum(drop[::-1])[::-1]
        kept.trial = {"area": area, "speed": speed}
        return (1 - pressure / (2 * stiffness**2)) ** -2 - 1

    return Problem(sweep, np.zeros(size), 1e-6, steps, kept.commit)


def consolidation(stabilisation, coupling, size=40):
    """Terzaghi's column with a permeability that follows the strain (Kim, Tchelepi, Juanes, 2011).

    The split is fixed-strain without stabilisation, and fixed-stress with it.
    """
    kept = Memory(content=np.zeros(size))
    softness = coupling * (1 + 0.8 * np.sign(np.sin(9 * points(size))))
    gradient = (np.eye(size) - np.eye(size, k=-1)) * size

    def sweep(pressure):
        strain = softness * (pressure - min(kept.step / 5, 1))
        flow = 0.01 * gradient.T * np.exp(np.clip(0.3 * strain, -9, 9)) @ gradient
        extra = stabilisation * coupling
        storage = (1 + extra) * np.eye(size)
        found = np.linalg.solve(storage + flow, kept["content"] - strain + extra * pressure)
        kept.trial = {"content": found + strain}
        return found

    return Problem(sweep, np.zeros(size), 1e-6, 30, kept.commit)


def cyclic_plasticity(size=30):
    """An elastic body on a yielding layer, coupled globally and locally (Gendre et al., 2009)."""
    kept, along = Memory(slip=np.zeros(size)), points(size)
    flexibility = np.linalg.inv(slab(size, 1.0) + 20 * np.eye(size))

    def sweep(u):
        load = 45 * np.sin(kept.step * np.pi / 12) * np.exp(-8 * (along - 0.5) ** 2)
        trial = u - kept["slip"] / 0.9
        slip = kept["slip"] + 0.9 * (trial - np.clip(trial, -1, 1))
        kept.trial = {"slip": slip}
        return flexibility @ (load + 20 * slip)

    return Problem(sweep, np.zeros(size), 1e-6, 30, kept.commit)


def impact(size=40):
    """A string that strikes a soft obstacle (Doyen, Ern and Piperno, 2011)."""
    shape, step = np.sin(np.pi * points(size)), 0.025
    kept = Memory(now=shape, before=shape)
    flexibility = np.linalg.inv(np.eye(size) / step**2 + laplacian(size))

    def sweep(u):
        push = 5e3 * np.maximum(-0.3 - u, 0)
        found = flexibility @ ((2 * kept["now"] - kept["before"]) / step**2 + push)
        kept.trial = {"now": found, "before": kept["now"]}
        return found

    return Problem(sweep, shape, 1e-6, 50, kept.commit)


def heated_walls(steps, radiation=0.0, size=20, depth=8):
    """Two walls by Dirichlet-Neumann (Monge and Birken, 2018); their joint may radiate."""
    across = laplacian(depth, insulated=True) / (depth + 1) ** 2 * depth**2
    conduction = np.kron(across, np.eye(size)) + np.kron(np.eye(depth), laplacian(size, True))
    capacity = 20 * np.eye(size * depth)
    first, second = capacity + 1.5 * conduction, np.linalg.inv(2 * capacity + conduction)
    inner = np.linalg.inv(first[size:, size:])
    kept = Memory(first=np.ones(size * depth), second=np.ones(size * depth))

    def sweep(joint):
        spot = np.exp(-30 * (points(size) - 0.2 - 0.6 * kept.step / steps) ** 2)
        stored = 20 * kept["first"] + 30 * np.tile(spot, depth)
        heat = np.append(joint, inner @ (stored[size:] - first[size:, :size] @ joint))
        load = 40 * kept["second"]
        load[:size] -= (first @ heat - stored)[:size] + radiation * (joint**4 - 1)
        kept.trial = {"first": heat, "second": second @ load}
        return kept.trial["second"][:size]

    return Problem(sweep, np.ones(size), 1e-6, steps, kept.commit)


def oscillator(step=0.05):
    """Two masses and three springs, cut at the middle one (Schüller et al., 2022)."""
    kept = Memory(now=np.array([1.0, 0.0]), before=np.array([1.0, 0.0]))
    outer, middle = 4 * np.pi**2, 16 * np.pi**2

    def sweep(x):
        inertia = (2 * kept["now"] - kept["before"]) / step**2
        found = (inertia + middle * x[::-1]) / (step**-2 + outer + middle)
        kept.trial = {"now": found, "before": kept["now"]}
        return found

    return Problem(sweep, kept["now"], 1e-6, 20, kept.commit)


def membrane(steps, size=40):
    """A light, stretching membrane on an ideal fluid (Causin, Gerbeau and Nobile, 2005)."""
    step, along, tension = 0.02, points(size), laplacian(size)
    added_mass = 10 * by_modes(size, lambda waves: 1 / (waves * np.tanh(0.3 * waves)))
    kept = Memory(now=np.zeros(size), before=np.zeros(size))

    def sweep(u):
        coasting = 2 * kept["now"] - kept["before"]
        pressure = 40 * np.sin(8 * step * kept.step) * (1 - along)
        pressure -= added_mass @ (u - coasting) / step**2
        stiffness = np.eye(size) / step**2 + (1 + 2 * u @ tension @ u / size) * tension
        kept.trial = {"now": u, "before": kept["now"]}
        return np.linalg.solve(stiffness, pressure + coasting / step**2)

    return Problem(sweep, np.zeros(size), 1e-6, steps, kept.commit)


STEPPED = {
    "tube, smooth inflow": partial(tube, 10, 0.01, 50),
    "tube, rough inflow": partial(tube, 10, 0.01, 50, roughness=0.02),
    "stiff tube, 10 steps": partial(tube, 100, 0.01, 10),
    "poroelasticity, fixed strain": partial(consolidation, 0.0, 2.0),
    "poroelasticity, fixed stress": partial(consolidation, 1.0, 4.0),
    "cyclic plasticity": cyclic_plasticity,
    "impact": impact,
    "heated walls, 10 steps": partial(heated_walls, 10),
    "radiating walls": partial(heated_walls, 40, radiation=5.0),
    "oscillator": oscillator,
    "membrane, 5 steps": partial(membrane, 5),
    "membrane": partial(membrane, 50),
    "membrane, noisy": lambda: with_noise(membrane(50), 1e-6, 1e-4),
}
