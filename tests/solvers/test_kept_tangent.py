"""Large subdomains save factorisations, and lose neither accuracy nor sweeps by it."""

import numpy as np
from sample_cases import blocks

import seamline
from seamline.solvers.linear.choice import LinearSolver
from seamline.solvers.nonlinear import newton, tangent


def test_secants_and_kept_tangents_save_factorisations(monkeypatch):
    factorise, made = LinearSolver.factorise, []

    def counted(self, *arguments):
        made.append(self)
        return factorise(self, *arguments)

    def run():
        made.clear()
        result = seamline.run(blocks(2, (60, 60), rel_tol=1e-7), "auto", verify=True)
        return result, len(made)

    monkeypatch.setattr(LinearSolver, "factorise", counted)
    thrifty, few = run()
    monkeypatch.setattr(newton, "_SECANTS_REACH", np.inf)
    without_secants, more = run()
    monkeypatch.setattr(tangent, "_COSTLY_FROM", np.inf)
    plain, most = run()
    assert few < more < most
    assert thrifty.solves == without_secants.solves == plain.solves
    assert thrifty.converged and thrifty.error < 1e-6
