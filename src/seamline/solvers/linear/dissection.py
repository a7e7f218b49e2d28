"""Nested dissection by coordinate planes (George, 1973), of a whole level of the tree at a time."""

from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array, Indices, Mask, Sparse

_LEAF_SIZE = 50
_CANDIDATE_CUTS = np.linspace(0.35, 0.65, 13)


@dataclass(frozen=True)
class Tree:
    """Groups of unknowns in the order of elimination: level by level, with the root last."""

    order: Indices
    starts: Indices
    """Where each group starts in the order, and where the last ends."""
    parents: Indices
    """Of all groups but the root. They never decrease."""
    levels: list[range]


def dissect(pattern: Sparse, positions: Array) -> Tree:
    """Cut the unknowns in two by a separator, and so each part, until the parts are small."""
    total = len(positions)
    own = np.array([np.unique(axis, return_inverse=True)[1] for axis in positions.T])
    reach = np.array([np.maximum.reduceat(a[pattern.indices], pattern.indptr[:-1]) for a in own])
    unknowns, parts = np.arange(total), np.zeros(total, dtype=np.int64)
    kept, counts, divided = [], [], []
    while len(unknowns):
        # With its part's number in front of each coordinate, one sort serves all parts.
        at, to = (parts * total + ranks.take(unknowns, axis=1) for ranks in (own, reach))
        axes, cuts, is_cut = _best_planes(at, to, np.bincount(parts))
        along, cut = axes[parts] * len(parts) + np.arange(len(parts)), cuts[parts]
        is_above = at.take(along) > cut
        goes_on = is_cut[parts] & (is_above | (to.take(along) <= cut))
        kept.append(unknowns[~goes_on])
        counts.append(np.bincount(parts[~goes_on], minlength=len(is_cut)))
        divided.append(np.flatnonzero(is_cut))
        children = (2 * np.cumsum(is_cut) - 2)[parts] + is_above
        parts, unknowns = np.divmod(np.sort((children * total + unknowns)[goes_on]), total)
    ends = np.cumsum([len(level) for level in counts[::-1]])
    levels = [range(end - len(level), end) for end, level in zip(ends, counts[::-1], strict=True)]
    parents = [
        level.start + cut.repeat(2) for level, cut in zip(levels, divided[::-1], strict=True)
    ]
    starts = np.cumsum(np.concatenate([[0], *counts[::-1]]))
    return Tree(np.concatenate(kept[::-1]), starts, np.concatenate(parents), levels)


def _best_planes(at: Indices, to: Indices, sizes: Indices) -> tuple[Indices, Indices, Mask]:
    """Find small separators between even halves: the unknowns that reach across a plane.

    Return for each part the plane's axis and coordinate, and whether there is one.
    """
    at, to, count = np.sort(at), np.sort(to), sizes[:, None]
    ends = np.cumsum(sizes)[:, None]
    cuts = at[:, ends - count + (_CANDIDATE_CUTS * count).astype(int)]
    below, not_above = (
        np.hstack([axis.searchsorted(cut, "right") for axis, cut in zip(keys, cuts, strict=True)])
        for keys in (to, at)
    )
    below, above = below - (ends - count), ends - not_above
    is_even = (np.minimum(below, above) > count // 20) & (count > _LEAF_SIZE)
    scores = np.where(is_even, (count - below - above) / np.maximum(below * above, 1), np.inf)
    axes, best = np.divmod(scores.argmin(axis=1), len(_CANDIDATE_CUTS))
    return axes, cuts[axes, np.arange(len(sizes)), best], np.asarray(is_even.any(axis=1))
