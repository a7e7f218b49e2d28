"""A field's value at any point, from its shape functions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array, Indices
from seamline.cells import CELL_NAMES, ReferenceCell, reference_cell
from seamline.coupling.subdomain import Field

_KNOWN = {name for dimension in (1, 2, 3) for name in CELL_NAMES[dimension].values()}
_CANDIDATES = 40
_BULGE = 0.1  # of a cell's size: how far a curved boundary may lie outside its facets


@dataclass(frozen=True)
class Sample:
    """The nodes and weights that give the value nearest to a point."""

    subdomain: str
    nodes: Indices
    weights: Array
    distance: float
    reach: float
    """Up to this distance the point counts as in the body."""

    def of(self, values: Array) -> Array:
        return np.asarray(self.weights @ np.reshape(values, (len(values), -1))[self.nodes])


def locate(point: Array, fields: Mapping[str, Field]) -> Sample:
    """Find the cell that holds an undeformed point, or else comes nearest to it."""
    samples = (found for name, field in fields.items() for found in _samples(point, name, field))
    return min(samples, key=lambda sample: sample.distance)


def _samples(point: Array, name: str, field: Field) -> Iterator[Sample]:
    points = np.asarray(field.points, dtype=float)
    dimension = max(len(point), points.shape[1])
    offsets = _padded(points, dimension) - _padded(point[None], dimension)
    distances = np.linalg.norm(offsets, axis=1)
    node = int(np.argmin(distances))
    yield Sample(name, np.array([node]), np.ones(1), distances[node], 1e-6 * distances.max())
    for kind, cells in field.cells.items():
        if kind in _KNOWN:
            corners = offsets[cells]
            low, high = corners.min(axis=1), corners.max(axis=1)
            sizes = np.linalg.norm(high - low, axis=1)
            outside = np.maximum(low, -high).max(axis=1) / sizes
            for cell in np.argsort(outside)[: min(_CANDIDATES, np.sum(outside < 2 * _BULGE))]:
                weights = _nearest_weights(reference_cell(kind), corners[cell])
                distance = float(np.linalg.norm(weights @ corners[cell]))
                yield Sample(name, np.asarray(cells[cell]), weights, distance, _BULGE * sizes[cell])


def _nearest_weights(cell: ReferenceCell, offsets: Array) -> Array:
    """Newton's method for the place of the origin, held within the reference cell."""
    at = cell.centre.copy()
    simplex = slice({"triangle": 2, "wedge": 2, "tetra": 3}.get(cell.family, 0))
    for _ in range(12):
        slopes = np.vstack([cell.slopes(at[None], axis) for axis in range(cell.dimension)])
        step = np.linalg.lstsq((slopes @ offsets).T, cell.values(at[None])[0] @ offsets, None)[0]
        last, at = at, np.clip(at - step, 0, 1)
        at[simplex] /= max(1.0, at[simplex].sum())
        if np.abs(at - last).max() < 1e-13:
            break
    return np.asarray(cell.values(at[None])[0])


def _padded(points: Array, dimension: int) -> Array:
    return np.pad(points, ((0, 0), (0, dimension - points.shape[1])))
