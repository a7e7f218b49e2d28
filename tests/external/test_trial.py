"""The trial on finite-element bodies, correct ones and ones with a planted fault."""

import functools

import numpy as np
import pytest
import skfem
from skfem.models.elasticity import linear_elasticity
from skfem.models.poisson import laplace, mass

from seamline.coupling.subdomain import Field, InterfaceMesh, Response
from seamline.coupling.transfer import nodal_weights
from seamline.coupling.trial import try_subdomain
from seamline.errors import SolverError

ROLES = ["dirichlet", "neumann"]


def grid(kind, *axes):
    return kind.init_tensor(*(np.linspace(0, length, cells + 1) for length, cells in axes))


SHAPES = {
    "point": lambda: (skfem.MeshLine(np.linspace(0, 1, 5)), skfem.ElementLineP1(), 1),
    "coarse": lambda: (grid(skfem.MeshQuad, (1, 2), (1, 2)), skfem.ElementQuad1(), 2),
    "heat": lambda: (grid(skfem.MeshTri, (1, 6), (1, 14)), skfem.ElementTriP1(), 1),
    "solid": lambda: (grid(skfem.MeshQuad, (1, 6), (1, 12)), skfem.ElementQuad1(), 2),
    "quadratic": lambda: (grid(skfem.MeshTri, (1, 4), (1, 6)), skfem.ElementTriP2(), 2),
    "slender": lambda: (grid(skfem.MeshQuad, (20, 20), (1, 10)), skfem.ElementQuad1(), 2),
    "thin": lambda: (grid(skfem.MeshQuad, (0.02, 1), (1, 16)), skfem.ElementQuad1(), 2),
    "graded": lambda: (
        skfem.MeshTri.init_tensor(np.linspace(0, 1, 5), np.linspace(0, 1, 14) ** 3),
        skfem.ElementTriP1(),
        2,
    ),
    "block": lambda: (grid(skfem.MeshHex, (2, 3), (1, 4), (1, 5)), skfem.ElementHex1(), 3),
    "small": lambda: (grid(skfem.MeshHex, (1, 2), (1, 2), (1, 2)), skfem.ElementHex1(), 3),
    "flat": lambda: (grid(skfem.MeshHex, (2, 3), (4, 2), (0.3, 4)), skfem.ElementHex1(), 3),
    "tets": lambda: (grid(skfem.MeshTet, (1, 2), (1, 2), (1, 2)), skfem.ElementTetP2(), 3),
}


@functools.cache
def condensed(shape, support=0, inertia=0.0):
    """Return the points of the side at xmax and its stiffness; ``support`` is the held axis."""
    mesh, element, components = SHAPES[shape]()
    basis = skfem.Basis(mesh, element if components == 1 else skfem.ElementVector(element))
    matrix = (laplace if components == 1 else linear_elasticity(1.0, 0.7)).assemble(basis).toarray()
    if inertia:
        matrix += inertia * mass.assemble(basis).toarray()
    x = basis.doflocs
    held = x[support] == 0 if support is not None else np.zeros(basis.N, bool)
    side = np.flatnonzero(np.isclose(x[0], x[0].max()) & ~held)
    inner = np.setdiff1d(np.flatnonzero(~held), side)
    coupling = matrix[np.ix_(inner, side)]
    inside = coupling.T @ np.linalg.solve(matrix[np.ix_(inner, inner)], coupling)
    return x[:, side[::components]].T, matrix[np.ix_(side, side)] - inside


class Body:
    def __init__(self, shape, length=1.0, modulus=1.0, preload=0.0, digits=17, **model):
        points, stiffness = condensed(shape, **model)
        self.points, self.stiffness, self.digits = points * length, stiffness * modulus, digits
        self.components = len(stiffness) // len(points)
        self.force = preload * modulus * length * np.ones(len(stiffness))
        self.reads = self.writes = np.arange(len(points))
        self.sign = 1.0

    def interface(self, side):
        return InterfaceMesh(self.points, self.components)

    def answer(self, data, loaded):
        data = data[self.reads].ravel()
        if loaded:
            exact = np.linalg.solve(self.stiffness, data + self.force)
        else:
            exact = self.stiffness @ data - self.force
        printed = np.array([float(f"{value:.{self.digits - 1}e}") for value in exact])
        return self.sign * printed.reshape(-1, self.components)[self.writes]

    def solve(self, dirichlet, neumann):
        return Response(
            traces={side: self.answer(data, True) for side, data in neumann.items()},
            reactions={side: self.answer(data, False) for side, data in dirichlet.items()},
        )

    def commit(self):
        raise AssertionError("a trial must not commit")


def failures(body, role):
    return [f.label for f in try_subdomain(body, {"side": role}).findings if not f.ok]


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("shape", SHAPES)
def test_correct_bodies_pass_in_any_units(shape, role):
    for length, modulus in [(1, 1), (1e3, 2e11), (1e-6, 1e-7)]:
        for preload, digits in [(0, 17), (1e-3, 7), (0, 6)]:
            assert failures(Body(shape, length, modulus, preload, digits), role) == []


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "point"])
def test_a_side_along_a_cantilever_passes(shape, role):
    assert failures(Body(shape, support=1, preload=1e-4, digits=7), role) == []


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "point"])
def test_a_floating_dirichlet_body_passes(shape):
    assert failures(Body(shape, support=None, digits=7), "dirichlet") == []


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("inertia", [1e2, 1e6])
def test_a_short_time_step_passes(role, inertia):
    assert failures(Body("heat", inertia=inertia, digits=7), role) == []


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_flipped_sign_is_caught(shape, role):
    body = Body(shape, modulus=2e11, preload=1e-3, digits=7)
    body.sign = -1.0
    assert failures(body, role) == ["sign"]


@pytest.mark.parametrize("role", ROLES)
def test_one_flipped_component_is_caught(role):
    body = Body("solid")
    body.sign = np.array([1.0, -1.0])
    assert failures(body, role) == ["sign"]


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("where", ["reads", "writes"])
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "point"])
def test_a_reversed_input_or_output_is_caught(shape, where, role):
    body = Body(shape, preload=1e-3, digits=7)
    setattr(body, where, body.reads[::-1])
    assert failures(body, role) == ["node order"]


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("where", ["reads", "writes", "points"])
@pytest.mark.parametrize("shape", ["heat", "solid", "quadratic", "slender", "block"])
def test_a_shuffled_order_is_caught(shape, where, role):
    for seed in range(5):
        body = Body(shape, preload=1e-3, digits=7)
        setattr(body, where, np.random.default_rng(seed).permutation(getattr(body, where)))
        assert failures(body, role) == ["node order"]


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("mirrored", [False, True])
def test_the_field_gives_away_mirrored_points(role, mirrored):
    class Seen(Body):
        def solve(self, dirichlet, neumann):
            response = super().solve(dirichlet, neumann)
            self.values = {**dirichlet, **response.traces}["side"]
            return response

        def field(self):
            return Field("displacement", condensed("solid")[0], {}, self.values)

    body = Seen("solid")
    body.points = body.points[::-1] if mirrored else body.points
    assert failures(body, role) == (["node order"] if mirrored else [])


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("shape", ["point", "solid"])
@pytest.mark.parametrize("rate", [0.5, 1e-2, 1e-6])
def test_a_state_that_advances_is_caught(shape, role, rate):
    class Creeping(Body):
        state = 0.0

        def answer(self, data, loaded):
            self.state = self.state + rate * (data - self.state)
            return super().answer(data + self.state, loaded)

    assert failures(Creeping(shape), role) == ["repeats"]


@pytest.mark.parametrize("digits", [5, 7, 10])
def test_noise_is_measured_from_the_answers(digits):
    trial = try_subdomain(Body("solid", preload=1e-3, digits=digits), {"side": "neumann"})
    assert 0.02 * 10.0**-digits < trial.noise < 5 * 10.0**-digits


@pytest.mark.parametrize("shape", ["point", "solid"])
def test_random_scatter_is_noise_not_state(shape):
    random = np.random.default_rng(1)

    class Scattering(Body):
        def answer(self, data, loaded):
            return super().answer(data, loaded) * (1 + 1e-6 * random.normal(size=data.shape))

    trial = try_subdomain(Scattering(shape), {"side": "neumann"})
    assert trial.ok
    assert 1e-7 < trial.noise < 1e-5


def test_probes_shrink_for_a_delicate_solver():
    class Delicate(Body):
        def answer(self, data, loaded):
            if np.abs(data).max() > 1e-9:
                raise SolverError("inverted elements")
            return super().answer(data, loaded)

    assert failures(Delicate("solid", modulus=1e-8), "neumann") == []


@pytest.mark.parametrize("role", ROLES)
def test_a_solver_that_ignores_its_input_is_caught(role):
    class Deaf(Body):
        def answer(self, data, loaded):
            return super().answer(0 * data, loaded)

    assert failures(Deaf("solid", preload=1.0), role) == ["sign"]


def test_a_failure_is_a_finding_with_the_solvers_message():
    class Broken(Body):
        def answer(self, data, loaded):
            raise SolverError("no licence")

    (finding,) = try_subdomain(Broken("point"), {"side": "neumann"}).findings
    assert (finding.label, finding.ok, finding.detail) == ("starts", False, "no licence")


class PerArea(Body):
    def answer(self, data, loaded):
        areas = nodal_weights(self.interface(""))[:, None]
        return super().answer(data * areas, True) if loaded else super().answer(data, False) / areas


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "point"])
def test_the_trial_suspects_densities_on_any_body(shape, role):
    trial = try_subdomain(PerArea(shape, 1e-2, 1e5, digits=7), {"side": role})
    assert [finding.label for finding in trial.findings if not finding.ok] == ["loads"]
