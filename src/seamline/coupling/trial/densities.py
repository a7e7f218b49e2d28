"""Signs that a solver means loads per area where nodal loads are meant, or the reverse.

Of two pushes, each does the same work on the other's answer (Betti). Densities break this wherever
points stand for unequal areas, and weighing them by those areas mends it.
"""

import numpy as np
from scipy.sparse.linalg import spsolve

from seamline.arrays import Array
from seamline.coupling.densities import mass_matrix
from seamline.coupling.trial.findings import Finding
from seamline.coupling.trial.probing import ProbedSide

_BROKEN = 0.1


def kind_of_loads(side: ProbedSide, component: int, mending: float = 2.0) -> Finding:
    """Fail if the areas lessen a breach of reciprocity by the factor ``mending``."""
    mass = mass_matrix(side.mesh)
    areas, free = np.asarray(mass.sum(axis=1)), side.free[:, component]
    shares = mass.diagonal()
    small = int(np.where(free, shares, np.inf).argmin())
    larger = free & (shares > 1.3 * shares[small])
    if not larger.any() or areas.min() <= 0:
        return Finding("loads", True, "not tested: the points' areas cannot tell")
    distances = np.linalg.norm(side.points - side.points[small], axis=1)
    large = int(np.where(larger, distances, np.inf).argmin())
    pushes = np.array([side.push(nodes, component) for nodes in (small, large, free.nonzero()[0])])
    # A whole side under the load that suits a node might move too far.
    pushes[2] /= free.sum() if side.loaded else 1
    answers = np.array([side.change(push)[:, component] * free for push in pushes])
    patterns, floor = pushes[..., component], side.floor(answers, component)
    as_given = _asymmetry(patterns, answers, floor)
    if side.mesh.densities:
        weighed = [
            answers / areas * areas.mean(),
            spsolve(mass.tocsc(), answers.T).T * areas.mean(),
        ]
        remedy = "nodal forces or flows, though densities are declared. Remove densities = true."
    else:
        weighed = [answers * areas / areas.mean(), answers @ mass / areas.mean()]
        remedy = "densities, such as tractions or fluxes per area. If so, set densities = true."
    mended = min(_asymmetry(patterns, option, floor) for option in weighed)
    if as_given > _BROKEN and mended < as_given / mending:
        return Finding(
            "loads",
            False,
            f"reciprocity is off by {as_given:.0%}, and by {mended:.0%} with the points' areas "
            f"taken into account. Its loads and reactions seem to be {remedy}",
        )
    own = answers[[0, 1], [small, large]]
    is_local = np.count_nonzero(np.abs(answers[:2]) > floor) == 2
    if is_local and not side.mesh.densities and np.isclose(own[0], own[1], rtol=0.01, atol=0):
        detail = "points that seem to differ in area answer alike. If those are densities, set "
        return Finding("loads", True, f"{detail}densities = true")
    kind = "densities" if side.mesh.densities else "nodal loads"
    return Finding("loads", True, f"nothing speaks against {kind}")


def _asymmetry(patterns: Array, answers: Array, floor: float) -> float:
    """The largest relative difference of two mutual works, beyond what noise explains."""
    works = patterns @ answers.T
    doubts = floor * np.abs(patterns).sum(axis=1)
    excess = np.abs(works - works.T) - (doubts[:, None] + doubts)
    # Works that cancel, as for a rigid motion, are measured by those of the single pushes.
    sizes = np.maximum(np.abs(works), np.abs(works.T))
    sizes = np.maximum(sizes, 1e-3 * np.sqrt(np.abs(np.outer(works.diagonal(), works.diagonal()))))
    return float(np.max(excess / np.where(sizes > 0, sizes, np.inf), initial=0.0))
