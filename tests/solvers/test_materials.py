import numpy as np
import pytest
from fem_tables import (
    CLAMPED,
    ROLLERS,
    box,
    felupe_clamped_block,
    placed,
    solid,
    solved,
    unit_box,
    write_gmsh,
)
from scipy.optimize import brentq

import seamline
from seamline.solvers.fem.body import Body
from seamline.solvers.fem.materials import NeoHookean

MU = LAMBDA = 576.0  # of young = 1440 and poisson = 0.25
STRETCHED = ROLLERS | {"xmax": {"displacement": {"x": 0.5}}}


def test_the_stress_is_the_papers_at_general_deformations():
    gradients = np.random.default_rng(0).uniform(-0.25, 0.25, (20, 3, 3))
    stresses = NeoHookean(1440.0, 0.25).stress(gradients.transpose(1, 2, 0)).transpose(2, 0, 1)
    for stress, deformation in zip(stresses, np.eye(3) + gradients, strict=True):
        inverse = np.linalg.inv(deformation).T
        volume = np.linalg.det(deformation)
        expected = MU * (deformation - inverse) + LAMBDA * np.log(volume) * inverse
        np.testing.assert_allclose(stress, expected, atol=1e-11)


@pytest.mark.parametrize("physics", ["neo-hookean", "st-venant-kirchhoff", "linear-elastic"])
@pytest.mark.parametrize(
    ("mesh", "plane"),
    [
        (unit_box(2, 1, 2), None),
        (unit_box(1, 2, 1, element="hexahedron", order=2), None),
        (unit_box(2, 2, order=2), "strain"),
        (unit_box(2, 2, element="quadrilateral"), "stress"),
        (unit_box(3), "stress"),
    ],
)
def test_the_tangent_matches_finite_differences(physics, mesh, plane):
    body = Body(*placed(solid(mesh, physics, {"poisson": 0.35}, plane=plane)))
    random = np.random.default_rng(1)
    general = body.mesh.points @ random.uniform(-0.3, 0.3, (body.components,) * 2)
    values = general.ravel() + random.uniform(-0.01, 0.01, body.size)
    direction = random.normal(size=body.size)
    ahead, behind = (body.force(values + step * direction) for step in (1e-6, -1e-6))
    product = body.tangent(values) @ direction
    assert np.abs((ahead - behind) / 2e-6 - product).max() < 1e-8 * np.abs(product).max()


def test_the_stretched_block_has_its_closed_form():
    field = solved(solid(unit_box(5, 4), boundary=STRETCHED))
    thinning, first_piola = 0.8619968448335, 578.673192767
    np.testing.assert_allclose(field.values, field.points * [0.5, thinning - 1], atol=1e-12)
    assert field.reactions["xmax"] == pytest.approx([first_piola, 0.0], rel=1e-11)
    assert field.reactions["xmin"] == pytest.approx([-first_piola, 0.0], rel=1e-11)
    along, across = first_piola / thinning, LAMBDA * np.log(1.5 * thinning) / (1.5 * thinning)
    assert np.abs(field.point_data["stress"] - [along, 0, across, 0, 0, 0]).max() < 1e-8
    mises = np.sqrt(along**2 - along * across + across**2)
    np.testing.assert_allclose(field.point_data["von_mises"], mises)


@pytest.mark.parametrize("cells", [(2,), (2, 2), (2, 2, 2)])
def test_uniaxial_stress_is_the_same_in_every_dimension(cells):
    rollers = {f"{axis}min": {"displacement": {axis: 0.0}} for axis in "xyz"[: len(cells)]}
    boundary = rollers | {"xmax": STRETCHED["xmax"]}
    plane = "stress" if len(cells) < 3 else None
    field = solved(solid(unit_box(*cells), boundary=boundary, plane=plane))
    width = brentq(lambda s: MU * (s**2 - 1) + LAMBDA * np.log(1.5 * s**2), 0.5, 1, xtol=1e-15)
    force = MU * (1.5 - width**2 / 1.5)
    assert field.reactions["xmax"][0] == pytest.approx(force, rel=1e-12)
    np.testing.assert_allclose(field.point_data["von_mises"], force / width**2)


@pytest.mark.parametrize("physics", ["neo-hookean", "st-venant-kirchhoff", "linear-elastic"])
@pytest.mark.parametrize(("young", "length"), [(210e9, 1e-3), (210e9, 1e3), (1e-9, 1.0)])
def test_strains_of_1e_minus_12_keep_their_digits_in_any_units(physics, young, length):
    boundary = ROLLERS | {"xmax": {"pressure": -1e-12 * young}}
    mesh = box([0, 0], [length, length], [4, 4])
    field = solved(solid(mesh, physics, {"young": young, "poisson": 0.3}, boundary=boundary))
    expected = 1e-12 * field.points * [1 - 0.3**2, -0.3 * 1.3]
    assert np.abs(field.values - expected).max() < 1e-11 * np.abs(expected).max()


def test_a_steel_cantilever_in_pascals_bends_as_a_beam():
    mesh = box([0, 0], [1, 0.01], [50, 2], element="quadrilateral", order=2)
    boundary = {"xmin": CLAMPED, "xmax": {"traction": [0, -1e3]}}
    field = solved(solid(mesh, material={"young": 210e9}, boundary=boundary, plane="stress"))
    assert field.values[-1, 1] == pytest.approx(-10 / (3 * 210e9 * 0.01**3 / 12), rel=2e-3)
    assert field.reactions["xmin"][1] == pytest.approx(10, rel=1e-8)


def test_a_clamped_block_matches_felupe():
    pytest.importorskip("felupe")
    boundary = {"xmin": CLAMPED, "xmax": {"displacement": [1.0, 0.0]}}
    field = solved(solid(box([0, 0], [2, 1], [16, 8]), boundary=boundary))
    expected = felupe_clamped_block(field.points, field.cells["triangle"])
    assert np.abs(field.values - expected).max() < 1e-7


@pytest.mark.parametrize("cells", [(2,), (2, 2), (2, 2, 2)])
def test_a_st_venant_kirchhoff_bar_has_its_closed_form(cells):
    rollers = {f"{axis}min": {"displacement": {axis: 0.0}} for axis in "xyz"[: len(cells)]}
    boundary = rollers | {"xmax": STRETCHED["xmax"]}
    plane = "stress" if len(cells) < 3 else None
    field = solved(solid(unit_box(*cells), "st-venant-kirchhoff", boundary=boundary, plane=plane))
    green = (1.5**2 - 1) / 2
    force, area = 1.5 * 1440 * green, 1 - 2 * 0.25 * green
    assert field.reactions["xmax"][0] == pytest.approx(force, rel=1e-12)
    np.testing.assert_allclose(field.point_data["von_mises"], force / area)


def test_turek_and_hrons_csm1_on_meshes_that_do_not_match(tmp_path):
    def from_the_cylinder(points):
        y = 0.19 + 0.02 * points[:, 1]
        start = 0.2 + np.sqrt(0.05**2 - (y - 0.2) ** 2)
        return np.column_stack([start + (0.35 - start) * points[:, 0] ** 1.5, y])

    def flag(mesh, **keys):
        material = {"young": 1.4e6, "poisson": 0.4}
        return solid(mesh, "st-venant-kirchhoff", material, body_force={"y": -2000.0}, **keys)

    root = write_gmsh(tmp_path / "root.msh", "quad9", (20, 6), from_the_cylinder)
    subdomains = {
        "Root": flag(root, boundary={"left": CLAMPED}),
        "Tip": flag(box([0.35, 0.19], [0.6, 0.21], [30, 4], order=2)),
    }
    seam = {"sides": ["Root.xmax", "Tip.xmin"]}
    tip = seamline.run({"subdomain": subdomains, "interface": [seam]}).fields["Tip"]
    at_a = tip.values[np.linalg.norm(tip.points - [0.6, 0.2], axis=1).argmin()]
    assert at_a == pytest.approx([-7.187e-3, -66.10e-3], rel=0.005)
