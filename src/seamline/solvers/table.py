"""The subdomain table of the built-in solver, which is imported late."""

from seamline.coupling.subdomain import Subdomain
from seamline.schema import Placement
from seamline.solvers.settings import FiniteElementSettings


class FiniteElementTable(FiniteElementSettings):
    def build(self, placement: Placement) -> Subdomain:
        from seamline.solvers.fem.body import Body
        from seamline.solvers.subdomain import FiniteElementSubdomain

        return FiniteElementSubdomain(Body(self, placement), self.linear_solver)
