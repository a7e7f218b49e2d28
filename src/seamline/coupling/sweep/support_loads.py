"""The part of the interface force that bypasses the neighbour and goes into a support.

On non-matching meshes a held point hands its multiplier to the free points beside it. Part of
their force is then the support's, and without it the reaction totals would not balance the loads.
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
    passed = constraints.on_supports(forces)
    loads: dict[str, dict[str, Array]] = {}
    for link in sweep.links:
        name, side = link.interface.dirichlet
        if passed[link.rows].any():
            loads.setdefault(name, {})[side] = passed[link.rows]
    return loads
