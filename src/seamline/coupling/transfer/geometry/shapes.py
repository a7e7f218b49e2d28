"""The cells that an interface may consist of."""

from functools import cache, cached_property

import numpy as np

from seamline.arrays import Array
from seamline.cells import SIMPLICES, ReferenceCell, gauss_rule

# These corner functions have no positive integral. Adding this much of the two adjacent edge
# functions gives them one, and puts their centroid on the corner.
_EDGE_SHARES = {"triangle6": 1 / 12, "quad8": 1 / 5}


class Shape(ReferenceCell):
    """A curve or a face."""

    def __init__(self, cell_type: str) -> None:
        super().__init__(cell_type)
        self.simplices = np.array(SIMPLICES[cell_type])
        self.at_centre = self.values(self.centre)
        self.edge_share = _EDGE_SHARES.get(cell_type, 0.0)

    @cached_property
    def rule(self) -> tuple[Array, list[Array], Array]:
        """The functions, their slopes and the weights at the Gauss points of a whole cell."""
        at, weights = self.quadrature(self.order + 2)
        return self.values(at), [self.slopes(at, axis) for axis in range(self.dimension)], weights

    def quadrature(self, count: int) -> tuple[Array, Array]:
        """Return points and weights that are exact to degree ``2 * count - 2``."""
        return _gauss_rule(self.corner_count, count)


@cache
def _gauss_rule(corners: int, count: int) -> tuple[Array, Array]:
    points, weights = gauss_rule(1 if corners == 2 else 2, count)
    if corners != 3:
        return points[:, ::-1].copy(), weights
    v, u = points.T
    return np.column_stack([u, v * (1 - u)]), weights * (1 - u)


SHAPES = {cell_type: Shape(cell_type) for cell_type in SIMPLICES}
LINEAR_BY_CORNERS = {2: SHAPES["line"], 3: SHAPES["triangle"], 4: SHAPES["quad"]}
