"""Wrong signs in an outside solver, seen in the solves that the iteration makes anyway.

Between two solves of one step, a stable body takes positive work. A body with several sides can
hide one wrong sign behind the work on the others, but then it breaks Betti's reciprocity.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from seamline.coupling.audit.samples import Samples, SideChanges, lengths
from seamline.errors import RunWarning

_ROUNDING = 1e-11
_CLOSE = 0.02  # how well reciprocity must hold to speak for a sign


def sign_warnings(
    name: str, samples: Samples, accuracy: float, neighbours: Mapping[str, float]
) -> Iterator[RunWarning]:
    """``neighbours`` gives the stiffness behind each side, or zero where it is unknown."""
    changes = samples.changes()
    if not changes:
        return
    # A solver may not declare its noise, but an iteration gets no further than the noise allows.
    error = max(10 * samples.noise, 1e-6, min(100 * accuracy, 1e-3))
    works = np.sum([np.diag(side.works) for side in changes.values()], axis=0)
    doubt = error * sum(float(side.doubts.sum()) for side in changes.values())
    # The reactions of a body that floats without load are nothing but rounding error.
    doubt += sum(
        1e-3 * error * neighbours[side_name] * float(np.sum(side.values**2))
        for side_name, side in changes.items()
        if side.is_dirichlet
    )
    if -works.sum() > max(doubt, 4 * works[works > 0].sum()):
        cause = (
            f"does negative work, {works.sum():.3g} over {len(works)} change(s) of its interface "
            "data, which a stable body cannot"
        )
        yield _warning(name, cause, list(changes.values()))
    elif turned := _turned_sides(changes, samples):
        others = [side for side in changes if side not in turned]
        cause = (
            f"breaks reciprocity, which holds to {_CLOSE:.0%} if the forces on "
            f"{', '.join(turned)} or those on {', '.join(others)} change their sign"
        )
        yield _warning(name, cause, list(changes.values()))


def secant_stiffness(side: SideChanges) -> float:
    """Infinite for a side that did not move."""
    motion = float(lengths(side.values).sum())
    return float(lengths(side.forces).sum()) / motion if motion else np.inf


def _turned_sides(changes: Mapping[str, SideChanges], samples: Samples) -> list[str]:
    """Find the sides whose sign, if turned, makes the mutual works of two changes equal."""
    if len(changes) < 2:
        return []
    steps = np.array(samples.steps)
    first, second = np.nonzero(np.triu(steps[:, None] == steps, 1))
    skews = {name: (side.works - side.works.T)[first, second] for name, side in changes.items()}
    doubts = np.sum([side.doubts for side in changes.values()], axis=0)
    floor = max(100 * samples.noise, _ROUNDING) * (doubts[first] + doubts[second])
    as_given = np.sum(list(skews.values()), axis=0)
    dirichlet = [name for name, side in changes.items() if side.is_dirichlet]
    for group in (dirichlet, *([name] for name in changes)):
        if not 0 < len(group) < len(changes):
            continue
        turned = as_given - 2 * np.sum([skews[name] for name in group], axis=0)
        tells = np.maximum(np.abs(as_given), np.abs(turned)) > floor
        against = np.sum(tells & (np.abs(turned) < _CLOSE * np.abs(as_given)))
        in_favour = np.sum(tells & (np.abs(as_given) < _CLOSE * np.abs(turned)))
        if against > max(3 * in_favour, 0.2 * tells.sum()):
            return group
    return []


def _warning(name: str, cause: str, sides: Sequence[SideChanges]) -> RunWarning:
    rules = {
        True: "a reaction is the force that holds a node where it was put (reaction_sign)",
        False: "a load pushes its node in the load's direction (load_sign)",
    }
    broken = ", and ".join(dict.fromkeys(rules[side.is_dirichlet] for side in sides))
    return RunWarning(
        "negative-work",
        f"{name} {cause}. With a wrong sign the run solves another problem: {broken}. "
        "seamline check tests each side.",
    )
