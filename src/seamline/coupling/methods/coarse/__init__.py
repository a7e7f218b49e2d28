"""A coarse model of the sweep's Jacobian, and the correction that it gives."""

from seamline.coupling.methods.coarse.correction import CoarseCorrection
from seamline.coupling.methods.coarse.space import CoarseSpace, has_springs

__all__ = ["CoarseCorrection", "CoarseSpace", "has_springs"]
