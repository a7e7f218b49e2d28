import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import skfem
from fem_tables import CLAMPED, box, build, conductor, equal_steps, march, solid, unit_box
from scipy.optimize import brentq
from skfem.helpers import ddot, dot, grad
from skfem.models.elasticity import lame_parameters, linear_elasticity
from skfem.models.poisson import laplace, mass, unit_load

import seamline
from seamline import ScikitFemModel
from seamline.case.shipped import shipped_cases

RUBBER = runpy.run_path(shipped_cases()["skfem-rubber"] / "rubber.py")
SMALL = {f"subdomain.{name}.options.cells": 5 for name in ("Left", "Right")}
ELEMENTS = {
    skfem.MeshLine: ["LineP1", "LineP2"],
    skfem.MeshTri: ["TriP1", "TriP2"],
    skfem.MeshQuad: ["Quad1", "QuadS2", "Quad2"],
    skfem.MeshTet: ["TetP1", "TetP2"],
    skfem.MeshHex: ["Hex1", "HexS2", "Hex2"],
}


def square(element=None, start=0.0, cells=3):
    ticks = np.linspace(0, 1, cells + 1)
    mesh = skfem.MeshTri.init_tensor(start + ticks, ticks)
    return skfem.Basis(mesh, element or skfem.ElementTriP2())


def rod(cells=8):
    return skfem.Basis(skfem.MeshLine(np.linspace(0, 1, cells + 1)), skfem.ElementLineP2())


def built(model, stepping="steady"):
    return model.build(seamline.Placement("A", (), Path(), Path(), stepping))


def coupled(left, right, accelerator=None, **tables):
    seam = {"sides": ["A.xmax", "B.xmin"]}
    case = {"subdomain": {"A": left, "B": right}, "interface": [seam], **tables}
    result = seamline.run(case, accelerator)
    assert result.converged, result.message
    return result


@pytest.mark.parametrize(("kind", "name"), [(k, n) for k, names in ELEMENTS.items() for n in names])
def test_every_element_passes_the_patch_test_against_another_mesh(kind, name):
    dimension = kind().dim()
    mesh = kind.init_tensor(*[np.array([0, 0.4, 1])] * dimension)
    basis = skfem.Basis(mesh, getattr(skfem, f"Element{name}")())
    other = box([1, 0, 0][:dimension], [2, 1, 1][:dimension], [1, 3, 1][:dimension])
    right = conductor(other, boundary={"xmax": {"temperature": 3.0}})
    result = coupled(ScikitFemModel(basis, laplace, supports={"xmin": 1.0}), right)
    for field in result.fields.values():
        np.testing.assert_allclose(field.values[:, 0], 1 + field.points[:, 0], rtol=1e-7)
    assert result.fields["A"].reactions["xmin"] == pytest.approx([-1.0])


@pytest.mark.parametrize("rho", [0.2, 0.5])
def test_the_shipped_rubber_repeats_the_built_in_iterates(rho):
    coarse = {f"subdomain.{name}.mesh.cells": [5, 5] for name in ("Left", "Right")}
    own = seamline.run("skfem-rubber", f"relaxation:rho={rho}", overrides=SMALL)
    built_in = seamline.run("stretch-2d", f"relaxation:rho={rho}", overrides=coarse)
    assert own.iterations == built_in.iterations
    field = own.fields["Right"]
    np.testing.assert_allclose(field.values, field.points * [0.5, 0.8619968448335 - 1], atol=1e-5)
    np.testing.assert_allclose(field.point_data["P"][:, 0], 578.673192767, rtol=1e-4)


@pytest.mark.parametrize(
    "engine", ["processes", pytest.param("precice", marks=pytest.mark.precice)]
)
def test_a_model_gives_the_same_iterates_on_every_engine(engine):
    here, there = (
        seamline.run("skfem-rubber", "auto", engine=name, overrides=SMALL)
        for name in ("embedded", engine)
    )
    assert there.converged and there.iterations == here.iterations <= 6
    np.testing.assert_allclose(there.fields["Left"].values, here.fields["Left"].values, atol=1e-12)
    assert there.fields["Right"].reactions["xmax"][0] == pytest.approx(578.673192767, rel=1e-6)


def test_the_shipped_channel_has_the_nusselt_number_of_a_wall_at_constant_flux():
    """With slower water and a poorer plate, the ends of the heated part are far away."""
    developed = {
        "subdomain.Water.options.mean_speed": 0.001,
        "subdomain.Plate.material.conductivity": 1,
    }
    result = seamline.run("skfem-channel", overrides=developed)
    assert result.converged and not result.warnings
    water = result.fields["Water"]
    (wall,) = water.values[np.isclose(water.points, [0.06, 0]).all(axis=1), 0]
    carried = 4.18e6 * 0.001 * 0.002
    # Conduction along the plate and the water adds what has come back from downstream.
    bulk = 20 + 2e4 * 0.04 / carried + (1 * 0.001 + 0.6 * 0.002) * 2e4 / carried**2
    assert 2e4 * 0.004 / (0.6 * (wall - bulk)) == pytest.approx(5.385, rel=0.005)
    outlet = water.values[np.isclose(water.points[:, 0], 0.1)]
    assert outlet.mean() == pytest.approx(20 + 2e4 * 0.06 / carried, rel=0.002)


@pytest.mark.parametrize("transmission", ["dirichlet-neumann", "robin-robin"])
def test_the_manuals_radiating_wall_balances_its_heat(tmp_path, transmission):
    page = (Path(__file__).parents[2] / "docs/own-forms.md").read_text()
    for language, name in (("python", "wall.py"), ("toml", "case.toml")):
        (tmp_path / name).write_text(re.search(f"```{language}\n(.*?)```", page, re.S)[1])

    def mismatch(flux):  # by Kirchhoff's transform
        inner, outer = 900 - flux * 0.05 / 3, (flux / (0.8 * 5.67e-8) + 300**4) ** 0.25
        return inner - outer + (inner**2 - outer**2) / 1000 - 0.1 * flux

    result = seamline.run(tmp_path, overrides={"coupling.transmission": transmission})
    flux = brentq(mismatch, 0, 2e4)
    assert result.converged
    assert result.fields["Lining"].reactions["xmin"] == pytest.approx([flux], rel=1e-5)


def test_a_force_that_is_not_zero_at_zero_is_not_taken_for_rest():
    force = skfem.LinearForm(lambda v, w: dot(grad(w.u), grad(v)) - 2 * v)
    field = march(built(ScikitFemModel(rod(), force, supports={"xmin": 0})), equal_steps(1))
    x = field.points[:, 0]
    np.testing.assert_allclose(field.values[:, 0], 2 * x - x**2, atol=1e-12)


def test_free_modes_are_those_that_the_forms_do_not_resist():
    def count(*arguments, **options):
        return len(built(ScikitFemModel(*arguments, **options)).interface("xmin").free_modes)

    vector = square(skfem.ElementVector(skfem.ElementTriP1()))
    bed = skfem.BilinearForm(lambda u, v, w: 1e-6 * u[1] * v[1])
    assert count(square(), laplace) == 1 and count(square(), [laplace, (mass, "ymax")]) == 0
    assert count(vector, linear_elasticity()) == count(vector, RUBBER["force"]) == 3
    assert count(vector, [linear_elasticity(), (bed, "ymin")]) == 1
    assert count(vector, skfem.BilinearForm(lambda u, v, w: ddot(grad(u), grad(v))), name="v") == 2


@pytest.mark.parametrize("kind", ["load", "time"])
def test_steps_and_a_restart_repeat_the_built_in_solver(kind):
    basis = square(skfem.ElementVector(skfem.ElementTriP2()))
    model = ScikitFemModel(
        basis,
        linear_elasticity(*lame_parameters(1440.0, 0.25)),
        load=[
            skfem.LinearForm(lambda v, w: -3 * v[1]),
            (skfem.LinearForm(lambda v, w: w.t**2 * v[0]), "ymax"),
        ],
        supports={
            "xmin": 0,
            "xmax": (basis.get_dofs(lambda x: x[0] == 1).all("u^1"), lambda x, t: 0.1 * t * x[1]),
        },
        mass=skfem.BilinearForm(lambda u, v, w: 70 * dot(u, v)),
        velocity={"y": "x"},
    )
    boundary = {"xmin": CLAMPED, "xmax": {"displacement": {"x": "0.1*t*y"}}}
    boundary["ymax"] = {"traction": ["t^2", 0]}
    keys = {"boundary": boundary, "body_force": {"y": -3}, "initial": {"velocity": {"y": "x"}}}
    table = solid(unit_box(3, 3, order=2), "linear-elastic", {"density": 70}, **keys)
    steps, first, second = equal_steps(5)[:4], built(model, kind), built(model, kind)
    march(first, steps[:2])
    second.load_state(first.save_state())
    own, expected = march(second, steps[2:]), march(build(table, stepping=kind), steps)
    here, there = (np.lexsort(field.points.round(9).T) for field in (own, expected))
    np.testing.assert_allclose(own.values[here], expected.values[there], atol=1e-12)
    assert own.reactions["xmax"] == pytest.approx(expected.reactions["xmax"])


def test_damping_and_a_stiffness_that_changes_in_time_are_of_second_order():
    """u = sin t solves u'' + u' + t u = load."""
    spring = skfem.BilinearForm(lambda u, v, w: w.t * u * v)
    load = skfem.LinearForm(lambda v, w: ((w.t - 1) * np.sin(w.t) + np.cos(w.t)) * v)
    model = ScikitFemModel(
        rod(1), [laplace, spring], load=load, mass=mass, capacity=mass, velocity=1
    )
    coarse, fine = (
        np.abs(march(built(model, "time"), equal_steps(count)).values - np.sin(1)).max()
        for count in (10, 20)
    )
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_two_fields_on_named_parts_are_coupled_together():
    """a'' = 0 and b'' = -a, which is not symmetric."""

    @skfem.BilinearForm
    def force(a, b, p, q, w):
        return dot(grad(a), grad(p)) + dot(grad(b), grad(q)) - a * q

    def half(start, end):
        mesh = square(start=start).mesh.with_boundaries({"End": lambda x: x[0] == end})
        basis = skfem.Basis(mesh, skfem.ElementTriP2() * skfem.ElementTriP2())
        return ScikitFemModel(basis, force, supports={"end": [2.0, 0.0]})

    for field in coupled(half(0, 0), half(1, 2)).fields.values():
        x = field.points[:, 0]
        np.testing.assert_allclose(
            field.values, np.column_stack([0 * x + 2, x * (2 - x)]), atol=1e-7
        )


def test_a_wrong_tangent_is_reported_and_changes_no_answer():
    force = skfem.LinearForm(lambda v, w: (1 + w.u) * dot(grad(w.u), grad(v)))
    lagged = skfem.BilinearForm(lambda u, v, w: (1 + w.u) * dot(grad(u), grad(v)))
    rest = skfem.BilinearForm(lambda u, v, w: u * dot(grad(w.u), grad(v)))
    right = conductor(box([1], [2], [1]), boundary={"xmax": {"temperature": 2.5}})
    for tangent, codes in (([lagged, rest], []), (lagged, ["wrong-tangent"])):
        result = coupled(ScikitFemModel(rod(), force, tangent=tangent, supports={"xmin": 0}), right)
        assert [warning["code"] for warning in result.warnings] == codes
        assert result.fields["A"].values.max() == pytest.approx(1.0, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"basis": square(skfem.ElementTriP2() * skfem.ElementTriP1())}, "every component at"),
        ({"basis": square(skfem.ElementTriMorley())}, "has ElementTriMorley"),
        ({"basis": square().with_elements(np.array([0]))}, "leaves out some of its mesh"),
        ({"force": lambda u, v, w: u * v}, "force: expected a skfem.LinearForm or"),
        ({"force": skfem.BilinearForm(lambda u, v, w: w.u * v)}, "force: this form has no w.u"),
        ({"force": skfem.BilinearForm(lambda u, v, w: grad(u) * v)}, "one real number"),
        ({"force": skfem.LinearForm(lambda v, w: np.log(w.u) * v)}, "Give an initial"),
        ({"load": (unit_load, "xmx")}, "load: .*Did you mean 'xmax'"),
        ({"load": (unit_load, square(cells=2))}, "the model's mesh and element"),
        ({"supports": {"pin": (np.array([999]), 0.0)}}, "DOFs of the basis"),
        ({"supports": {"xmin": "2 x"}}, r"supports\['xmin'\]: cannot read"),
        ({"capacity": None}, "time steps need a form"),
        ({"capacity": skfem.BilinearForm(lambda u, v, w: w.t * u * v)}, "has no w.t"),
    ],
)
def test_a_fault_in_a_model_is_named(changes, message):
    model = ScikitFemModel(**{"basis": square(), "force": laplace, "capacity": mass} | changes)
    with pytest.raises(seamline.InputError, match=message):
        built(model, "time")
