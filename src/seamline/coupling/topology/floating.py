"""Rigid motions that nothing holds: of a subdomain in its roles, and of a whole body."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.topology.interface import Descriptions, Interface
from seamline.errors import InputError

_NEGLIGIBLE = 1e-9


def loose_modes(name: str, interfaces: Iterable[Interface], descriptions: Descriptions) -> int:
    """Count the rigid motions that neither outer conditions nor these interfaces hold."""
    sides = descriptions[name].sides
    count = max((len(m.free_modes) for m in sides.values() if m.free_modes is not None), default=0)
    if not count:
        return 0
    holding = [side for interface in interfaces for side in interface.holding]
    held = [sides[side.name].free_modes for side in holding if side.subdomain == name]
    if not held:
        return count
    if any(on_side is None for on_side in held):
        return 0
    stacked = np.hstack([modes.reshape(count, -1) for modes in held if modes is not None])
    singular = np.linalg.svd(stacked, compute_uv=False)
    return count - int(np.sum(singular > _NEGLIGIBLE * singular[0]))


def require_held_bodies(
    neighbours: Mapping[str, Iterable[str]], descriptions: Descriptions
) -> None:
    """Refuse a group of joined subdomains that can move as one."""
    reached: set[str] = set()
    for name in descriptions:
        if name in reached:
            continue
        group = [name]
        reached.add(name)
        for member in group:
            fresh = [other for other in dict.fromkeys(neighbours[member]) if other not in reached]
            reached.update(fresh)
            group += fresh
        if _moves_freely([list(descriptions[member].sides.values()) for member in group]):
            raise InputError(
                f"subdomain.{name} and all it touches float together: nothing holds the whole "
                "against every rigid motion. Give one of them a support or a fixed value."
            )


def _moves_freely(group: Sequence[Sequence[InterfaceMesh]]) -> bool:
    """Whether some rigid motion is free in every subdomain of a group."""
    meshes = [mesh for sides in group for mesh in sides]
    if not meshes or any(m.free_modes is None or not len(m.free_modes) for m in meshes):
        return False
    if len({(mesh.points.shape[1], mesh.components) for mesh in meshes}) > 1:
        return False
    points = np.concatenate([mesh.points for mesh in meshes])
    centre, size = points.mean(axis=0), np.ptp(points, axis=0).max() or 1.0
    motions, misfits = [], []
    for sides in group:
        own = (np.concatenate([mesh.points for mesh in sides]) - centre) / size
        rigid = _rigid_motions(own, sides[0].components)
        modes = np.hstack([mesh.free_modes for mesh in sides if mesh.free_modes is not None])
        free = modes.reshape(len(modes), -1).T
        motions.append(rigid)
        misfits.append(rigid - free @ np.linalg.lstsq(free, rigid, rcond=_NEGLIGIBLE)[0])
    # A motion that leaves all sides in place cannot be judged from them.
    _, sizes, directions = np.linalg.svd(np.vstack(motions), full_matrices=False)
    is_seen = sizes > 1e-6 * sizes[0]
    resisted = np.vstack(misfits) @ directions[is_seen].T / sizes[is_seen]
    return bool(np.linalg.svd(resisted, compute_uv=False)[-1] < _NEGLIGIBLE)


def _rigid_motions(points: Array, components: int) -> Array:
    """Translations, and rotations if the field is a displacement, as columns."""
    planes = list(combinations(range(components), 2)) if components == points.shape[1] else []
    motions = np.zeros((len(points), components, components + len(planes)))
    motions[:, :, :components] = np.eye(components)
    for number, (i, j) in enumerate(planes, components):
        motions[:, i, number], motions[:, j, number] = -points[:, j], points[:, i]
    return motions.reshape(-1, motions.shape[2])
