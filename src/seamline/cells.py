"""Reference cells on the unit simplex or cube, with meshio's names and order of nodes."""

from functools import cache
from itertools import product

import numpy as np

from seamline.arrays import Array, Indices

# meshio's names, by dimension and number of nodes.
CELL_NAMES = {
    0: {1: "vertex"},
    1: {2: "line", 3: "line3"},
    2: {3: "triangle", 6: "triangle6", 4: "quad", 8: "quad8", 9: "quad9"},
    3: {4: "tetra", 10: "tetra10", 6: "wedge", 15: "wedge15"}
    | {8: "hexahedron", 20: "hexahedron20", 27: "hexahedron27"},
}
# The straight edges or flat triangles through all nodes of a curve or a face.
SIMPLICES = {
    "line": [[0, 1]],
    "line3": [[0, 2], [2, 1]],
    "triangle": [[0, 1, 2]],
    "triangle6": [[0, 3, 5], [1, 4, 3], [2, 5, 4], [3, 4, 5]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "quad8": [[0, 4, 7], [1, 5, 4], [2, 6, 5], [3, 7, 6], [4, 5, 6], [4, 6, 7]],
}
SIMPLICES["quad9"] = [*SIMPLICES["quad8"][:4], [4, 5, 8], [5, 6, 8], [6, 7, 8], [7, 4, 8]]

# For each family, three lists of words: the coordinates of each corner; the corners at whose mean
# each further node lies; the corners of each face, pointing outward, in Abaqus's order S1, S2, ...
_FAMILIES = {
    "line": ("0 1", "01", "0 1"),
    "triangle": ("00 10 01", "01 12 20", "01 12 20"),
    "quad": ("00 10 11 01", "01 12 23 30 0123", "01 12 23 30"),
    "tetra": ("000 100 010 001", "01 12 20 03 13 23", "021 013 123 032"),
    "wedge": ("000 100 010 001 101 011", "01 12 20 34 45 53 03 14 25", "021 345 0143 1254 2035"),
    "hexahedron": (
        "000 100 110 010 001 101 111 011",
        "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
        "0321 4567 0154 1265 2376 3047",
    ),
}
# These cells are products of simplices, and each factor starts at one of these axes.
_FACTORS = {"quad": [0, 1], "wedge": [0, 2], "hexahedron": [0, 1, 2]}


class ReferenceCell:
    """A Lagrange or serendipity cell. Its corners come first among its nodes."""

    def __init__(self, cell_type: str) -> None:
        self.family = cell_type.rstrip("0123456789")
        self.order = 1 if self.family == cell_type else 2
        positions, further, faces = map(_words, _FAMILIES[self.family])
        corners = np.array(positions, dtype=float)
        self.corner_count, self.dimension = corners.shape
        count = int(cell_type.removeprefix(self.family) or self.corner_count)
        further = further[: count - self.corner_count]
        self.nodes: Array = np.vstack([corners, *(corners[word].mean(axis=0) for word in further)])
        between = {frozenset(word): node for node, word in enumerate(further, self.corner_count)}
        self.faces = [_face_nodes(word, between) for word in faces]
        self.centre: Array = self.nodes.mean(axis=0)

        powers = np.array(list(product(range(self.order + 1), repeat=self.dimension)))
        degrees = np.add.reduceat(powers, _FACTORS.get(self.family, [0]), axis=1)
        # A serendipity cell lacks the monomials that are quadratic in several factors.
        ranks = np.lexsort([(degrees == 2).sum(axis=1), degrees.max(axis=1)])
        self._powers = powers[ranks[:count]]
        self.degree = int(self._powers.sum(axis=1).max())
        # The coefficients are whole numbers, so rounding makes them exact.
        self._coefficients = np.rint(np.linalg.inv(_monomials(self.nodes, self._powers).T))

    def values(self, at: Array) -> Array:
        """Evaluate the shape functions at (..., dimension); the last axis is the node."""
        return _combine(_monomials(at, self._powers), self._coefficients)

    def slopes(self, at: Array, axis: int) -> Array:
        """Evaluate their derivatives along one reference axis."""
        lowered = np.maximum(self._powers - np.eye(self.dimension, dtype=int)[axis], 0)
        return _combine(_monomials(at, lowered), self._powers[:, [axis]] * self._coefficients)


@cache
def reference_cell(cell_type: str) -> ReferenceCell:
    """Return the cell for one of meshio's cell types."""
    return ReferenceCell(cell_type)


def _words(text: str) -> list[list[int]]:
    return [[int(digit) for digit in word] for word in text.split()]


def _face_nodes(corners: list[int], between: dict[frozenset[int], int]) -> list[int]:
    """Return the corners, the middles of the edges, then the centre, as far as they are nodes."""
    edges = zip(corners, [*corners[1:], corners[0]], strict=True)
    parts = dict.fromkeys(map(frozenset, [*edges, corners]))
    return corners + [between[part] for part in parts if part in between]


def _combine(monomials: Array, coefficients: Array) -> Array:
    flat = monomials.reshape(len(monomials), -1).T @ coefficients
    return flat.reshape(*monomials.shape[1:], coefficients.shape[1])


def _monomials(at: Array, powers: Indices) -> Array:
    """The first axis is the monomial, which keeps the products contiguous."""
    result = np.ones((len(powers), *at.shape[:-1]))
    for row, exponents in enumerate(powers):
        for axis in np.repeat(np.arange(len(exponents)), exponents):
            result[row] *= at[..., axis]
    return result


def gauss_rule(dimension: int, count: int) -> tuple[Array, Array]:
    """Points and weights on the unit cube, ``count`` each way. The last axis runs fastest."""
    roots, weights = np.polynomial.legendre.leggauss(count)
    picks = np.indices((count,) * dimension).reshape(dimension, -1).T
    return (1 + roots[picks]) / 2, np.prod(weights[picks] / 2, axis=1)
