"""A user's scikit-fem model as a subdomain."""

from seamline.coupling.subdomain import Subdomain
from seamline.schema import Placement
from seamline.solvers.forms.body import FormBody
from seamline.solvers.forms.description import ModelParts
from seamline.solvers.subdomain import FiniteElementSubdomain


class ScikitFemModel(ModelParts):
    """Your own basis, forms and supports: mass(u'') + capacity(u') + force(u) = load.

    Put it in a case in place of a subdomain's table, or return it from the function that
    ``solver = "module:function"`` names. The forms see the field as ``w.u``, and the time or the
    load factor as ``w.t``.
    """

    def build(self, placement: Placement) -> Subdomain:
        """Return a new subdomain, in its initial state."""
        return FiniteElementSubdomain(self.equations(placement))

    def equations(self, placement: Placement) -> FormBody:
        """Return its discrete equations, which ``--verify`` joins with the others'."""
        return FormBody(self, placement)
