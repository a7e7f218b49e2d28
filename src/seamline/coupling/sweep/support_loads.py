"""The part of the interface force that bypasses the neighbour and goes into a support.

On non-matching meshes a held point hands its multiplier to the free points beside it. Part of
their force is then the support's. So is the force of a tie to a held point, and the neighbour's
force on a held point of a pinned side. Without these the reactions would not balance the loads.
"""

import numpy as np

from seamline.arrays import Array
from seamline.coupling.sweep.sweep import Sweep


def support_loads(sweep: Sweep) -> dict[str, dict[str, Array]]:
    """Return these loads for the last evaluation, by subdomain and side."""
    constraints = sweep.constraints
    forces = np.zeros(sweep.value_count)
    for link in sweep.links:
        name, side = link.interface.dirichlet
        if name not in sweep.outputs:
            return {}
        answer = sweep.outputs[name][side]
        if link.interface.robin:
            answer = sweep.inputs[name][side] - link.first_input(answer)
        forces[link.rows] = answer
    passed = constraints.on_supports(forces, sweep.ties.values.T @ sweep.tie_forces)
    on_sides = [(link.interface.dirichlet, passed[link.rows]) for link in sweep.links]
    if sweep.pinned:
        arriving = constraints.loads @ forces + sweep.tie_loads(sweep.tie_forces)
        on_sides += [(p.interface.neumann, arriving[p.columns] * ~p.is_free) for p in sweep.pinned]
    loads: dict[str, dict[str, Array]] = {}
    for (name, side), load in on_sides:
        if load.any():
            loads.setdefault(name, {})[side] = load
    return loads
