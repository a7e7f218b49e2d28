"""The plan of a multifrontal elimination: which dense fronts there are, and what goes where.

A front is a square of its pivots and of the later unknowns that they touch, its border. Only its
upper triangle counts. Similar fronts are padded to one shape, so that one call serves many.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seamline.arrays import Indices, Sparse
from seamline.solvers.linear.dissection import Tree

# The entries of a factor that take as long as the calls for one more batch.
_BATCH_OVERHEAD = 20_000
# The entries of the fronts that are formed at one time: few enough to stay in the cache.
_STAGE_ENTRIES = 1_000_000


@dataclass(frozen=True, eq=False)
class Batch:
    """Independent fronts of one padded shape."""

    pivots: Indices
    border: Indices
    padding: int
    """The unknown after the last, whose value stays zero."""

    @property
    def width(self) -> int:
        return int(self.pivots.shape[1] + self.border.shape[1])


@dataclass(frozen=True)
class Run:
    """Those fronts of a batch that lie in one stage."""

    batch: Batch
    fronts: slice
    entries: slice
    """Of the stage."""
    lengths: Indices
    """Of the borders, without padding."""
    places: Indices
    """Of the borders in the parent fronts."""
    parent_starts: Indices
    parent_widths: Indices


@dataclass(frozen=True)
class Stage:
    """Neighbouring fronts of one level, which are formed in one flat array."""

    size: int
    sources: Indices
    """Which entries of the sparse matrix it takes."""
    targets: Indices
    runs: list[Run]
    children: list["Stage"]

    @property
    def peak(self) -> int:
        """The entries that it and the stages below it hold at one time."""
        return self.size + max((child.peak for child in self.children), default=0)


class Plan:
    """The root's stage, and the batches of the root and of each half below it, in their order."""

    def __init__(self, pattern: Sparse, tree: Tree) -> None:
        self._tree, self._total = tree, len(tree.order)
        self._counts = np.diff(tree.starts)
        self._read_entries(pattern)
        self._find_borders()
        count = len(self._counts)
        self._heights, self._widths, self._offsets, self._numbers, self._seats = np.zeros(
            (5, count), dtype=int
        )
        self._batches: list[Batch] = []
        root = range(count - 1, count)
        self.last = self._batched(root)
        self.halves = [self._batches_below(range(f, f + 1)) for f in self._children(root)]
        self.root = self._stage(root)

    def _read_entries(self, pattern: Sparse) -> None:
        """List the reordered matrix's upper triangle row by row."""
        order, kind = self._tree.order, pattern.indices.dtype
        rank = np.empty(self._total, dtype=kind)
        rank[order] = np.arange(self._total)
        lengths = np.diff(pattern.indptr)[order]
        rows = np.arange(self._total, dtype=kind).repeat(lengths)
        shifts = (pattern.indptr[order] - np.cumsum(lengths) + lengths).astype(kind)
        sources = np.arange(len(rows), dtype=kind) + shifts.take(rows)
        columns = rank.take(pattern.indices.take(sources))
        upper = np.flatnonzero(rows <= columns)
        self._sources, self._rows, self._columns = sources[upper], rows[upper], columns[upper]
        self._entry_starts = self._rows.searchsorted(self._tree.starts.astype(kind))

    def _owners(self, fronts: range) -> tuple[slice, Indices]:
        """The entries of these fronts, and the front of each."""
        starts = self._entry_starts[fronts.start : fronts.stop + 1]
        return slice(starts[0], starts[-1]), np.array(fronts).repeat(np.diff(starts))

    def _find_borders(self) -> None:
        """Keep the borders as sorted keys: the front times the size, plus the unknown's rank."""
        tree, total = self._tree, self._total
        found = [np.zeros(0, dtype=np.int64)]
        for level in tree.levels:
            entries, owners = self._owners(level)
            children, inherited = np.divmod(found[-1], total)
            owners = np.concatenate([owners, tree.parents[children]])
            touched = np.concatenate([self._columns[entries], inherited])
            keys = np.sort((owners * total + touched)[touched >= tree.starts[level.stop]])
            found.append(keys[np.diff(keys, prepend=-1) > 0])
        self._keys = np.concatenate(found)
        self._border_starts = self._keys.searchsorted(total * np.arange(len(tree.starts)))
        self._borders = np.append(self._keys % total, total)

    def _children(self, fronts: range) -> range:
        return range(*self._tree.parents.searchsorted([fronts.start, fronts.stop]))

    def _batches_below(self, fronts: range) -> list[Batch]:
        return self._batches_below(self._children(fronts)) + self._batched(fronts) if fronts else []

    def _batched(self, fronts: range) -> list[Batch]:
        first, lengths = len(self._batches), np.diff(self._border_starts)
        unknowns = np.append(self._tree.order, self._total)
        for alike in _by_shape(np.array(fronts), self._counts, lengths):
            height = max(1, self._counts[alike].max())
            pivots = unknowns[_padded(self._tree.starts, alike, height)]
            ranks = self._borders[_padded(self._border_starts, alike, lengths[alike].max())]
            border = unknowns[ranks]
            self._heights[alike], self._widths[alike] = height, height + border.shape[1]
            self._numbers[alike], self._seats[alike] = len(self._batches), np.arange(len(alike))
            self._batches.append(Batch(pivots, border, self._total))
        return self._batches[first:]

    def _stage(self, fronts: range) -> Stage:
        runs, size, numbers = [], 0, self._numbers[fronts.start : fronts.stop]
        for number in np.flatnonzero(np.bincount(numbers)):
            alike, batch = fronts.start + np.flatnonzero(numbers == number), self._batches[number]
            area, seat = batch.width**2, self._seats[alike[0]]
            self._offsets[alike] = size + area * np.arange(len(alike))
            entries = slice(size, size := size + area * len(alike))
            runs.append(Run(batch, slice(seat, seat + len(alike)), entries, *self._links(alike)))
        entries, owners = self._owners(fronts)
        rows = self._rows[entries] - self._tree.starts[owners]
        targets = self._offsets[owners] + rows * self._widths[owners]
        targets += self._places(owners, self._columns[entries])
        children = [self._stage(piece) for piece in self._pieces(fronts)]
        return Stage(size, self._sources[entries], targets, runs, children)

    def _pieces(self, parents: range) -> list[range]:
        """Share their children out among stages. Each half of the tree has its own."""
        fronts = self._children(parents)
        if not fronts or parents.stop == len(self._counts):
            return [range(front, front + 1) for front in fronts]
        areas = self._widths[fronts.start : fronts.stop] ** 2
        middles, total = np.cumsum(areas) - areas / 2, areas.sum()
        pieces = (middles / total * np.ceil(total / _STAGE_ENTRIES)).astype(int)
        starts = fronts.start + np.flatnonzero(np.diff(pieces, prepend=-1))
        return [range(*ends) for ends in pairwise([*starts, fronts.stop])]

    def _links(self, alike: Indices) -> tuple[Indices, Indices, Indices, Indices]:
        """Padding holds zeros, so it may be added anywhere in the parent."""
        length = self._widths[alike[0]] - self._heights[alike[0]]
        ranks = self._borders[_padded(self._border_starts, alike, length)]
        parents = self._tree.parents[alike] if length else alike
        is_real = ranks < self._total
        places = np.where(is_real, self._places(parents[:, None], ranks), 0)
        return is_real.sum(axis=1), places, self._offsets[parents], self._widths[parents]

    def _places(self, fronts: Indices, ranks: Indices) -> Indices:
        """Where unknowns stand in these fronts."""
        among_pivots = ranks - self._tree.starts[fronts]
        # Searching only their own keys is much quicker.
        first = self._border_starts[fronts.min(initial=len(self._counts))]
        last = self._border_starts[fronts.max(initial=0) + 1]
        in_border = self._keys[first:last].searchsorted(fronts * self._total + ranks)
        in_border += first + self._heights[fronts] - self._border_starts[fronts]
        return np.where(among_pivots < self._counts[fronts], among_pivots, in_border)


def _padded(starts: Indices, groups: Indices, length: int) -> Indices:
    """A row of each group's places, filled up with -1."""
    places = starts[groups, None] + np.arange(length)
    return np.where(places < starts[groups + 1, None], places, -1)


def _by_shape(fronts: Indices, counts: Indices, lengths: Indices) -> list[Indices]:
    """Part the fronts by their pivots or their borders for as long as that saves enough padding."""
    best, saving = None, float(_BATCH_OVERHEAD)
    for key in (counts, lengths) if len(fronts) > 1 else ():
        ranked = fronts[np.argsort(key[fronts], kind="stable")]
        lower, upper = (
            _factor_sizes(counts[some], lengths[some]) for some in (ranked, ranked[::-1])
        )
        savings = lower[-1] - lower[:-1] - upper[-2::-1]
        if savings.max() > saving:
            best, saving = np.split(ranked, [savings.argmax() + 1]), savings.max()
    if best is None:
        return [np.sort(fronts)]
    return [alike for part in best for alike in _by_shape(part, counts, lengths)]


def _factor_sizes(counts: Indices, lengths: Indices) -> Indices:
    """The entries of a batch of the first front, of the first two, and so on."""
    heights, borders = np.maximum.accumulate(counts), np.maximum.accumulate(lengths)
    return np.asarray(np.arange(1, len(counts) + 1) * heights * (heights + borders))
