"""A user's scikit-fem model as a participant."""

import numpy as np
import pytest

pytestmark = pytest.mark.precice

ROD = """
import numpy as np, seamline, skfem

def rod():
    basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, 3)), skfem.ElementLineP1())
    force = skfem.LinearForm(lambda v, w: (1 + w.u) * w.u.grad[0] * v.grad[0])
    return seamline.ScikitFemModel(basis, force, capacity=[], supports={"xmin": 0})
"""


def test_a_nonlinear_form_meets_its_partner_at_the_closed_form(stage):
    """The rod takes u + u^2 / 2, and the partner gives 2 - u / 2."""
    stage.configure([("Rod", "Other", "Temperature"), ("Other", "Rod", "Heat-Flow")], end=0.5)
    stage.partner("Other", np.array([[1.0, 0.0]]), "Temperature", "Heat-Flow", base=2.0, gain=-0.5)
    (stage.folder / "Rod").mkdir()
    (stage.folder / "Rod" / "model.py").write_text(ROD)
    seam = {"sides": "Rod.xmax", "mesh": "Rod-Mesh", "read": "Heat-Flow", "write": "Temperature"}
    joined = stage.join("Rod", {"subdomain": {"Rod": {"solver": "model:rod"}}, "exchange": [seam]})
    assert joined.status == 0
    assert joined.field("Rod", "u")[1].max() == pytest.approx(1.0, rel=1e-8)
