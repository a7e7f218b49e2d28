import numpy as np
import pytest
from fem_tables import box, build, conductor, equal_steps, march, solid, solved, unit_box
from pydantic import ValidationError

import seamline
from seamline.solvers.table import FiniteElementTable


def cooled(coefficient, ambient=0.0):
    return {"convection": {"coefficient": coefficient, "ambient": ambient}}


@pytest.mark.parametrize("mesh", [unit_box(3), unit_box(2, 2, order=2), unit_box(2, 1, 2)])
def test_a_wall_between_two_fluids_needs_no_support(mesh):
    boundary = {"xmin": cooled(10.0, 100.0), "xmax": cooled(4.0, 20.0)}
    field = solved(conductor(mesh, {"conductivity": 2.0}, boundary=boundary))
    flow = 80 / (1 / 10 + 1 / 2 + 1 / 4)
    np.testing.assert_allclose(field.values[:, 0], 100 - flow / 10 - flow / 2 * field.points[:, 0])
    assert field.reactions == {"xmin": [pytest.approx(flow)], "xmax": [pytest.approx(-flow)]}


@pytest.mark.parametrize("coefficient", [1e-4, 3.0, 1e6])
@pytest.mark.parametrize("accelerator", ["auto", "auto:tangents=false"])
def test_convection_alone_holds_a_split_body_and_carries_off_its_heat(coefficient, accelerator):
    table = conductor(
        unit_box(6, 2, order=2), source=5.0, boundary={"xmax": cooled(coefficient, 7.0)}
    )
    result = seamline.run({"subdomain": {"A": table | {"split": 3}}}, accelerator)
    assert result.converged and not result.warnings
    assert result.fields["A3"].reactions == {"xmax": [pytest.approx(-5.0)]}
    assert result.fields["A1"].values.max() == pytest.approx(7 + 5 / coefficient + 2.5, rel=1e-6)


def test_a_coefficient_that_changes_in_time_keeps_the_second_order_and_the_balance():
    material = {"conductivity": 1e7, "capacity": 1.0}
    boundary = {"xmax": cooled("2 * t", 1.0)}
    table = conductor(unit_box(1), material, boundary=boundary, theta=0.5)
    ends = [march(build(table, stepping="time"), equal_steps(count)) for count in (10, 20)]
    coarse, fine = (abs(field.values.mean() - (1 - np.exp(-1))) for field in ends)
    assert coarse / fine == pytest.approx(4, rel=0.05)
    before = march(build(table, stepping="time"), equal_steps(10)[:-1])
    stored = (ends[0].values.mean() - before.values.mean()) / 0.1
    assert ends[0].reactions["xmax"] == pytest.approx([stored], rel=1e-6)


def test_nafems_t4_on_meshes_that_do_not_match():
    steel, air = {"conductivity": 52.0}, cooled(750.0)
    lower = box([0, 0], [0.6, 0.2], [15, 6], order=2)
    upper = box([0, 0.2], [0.6, 1], [11, 14], order=2, element="quadrilateral")
    subdomains = {
        "A": conductor(lower, steel, boundary={"ymin": {"temperature": 100.0}, "xmax": air}),
        "B": conductor(upper, steel, boundary={"xmax": air, "ymax": air}),
    }
    result = seamline.run({"subdomain": subdomains, "interface": [{"sides": ["A.ymax", "B.ymin"]}]})
    for field in result.fields.values():
        at_e = np.linalg.norm(field.points - [0.6, 0.2], axis=1).argmin()
        assert field.values[at_e, 0] == pytest.approx(18.3, rel=0.005)
    flows = [flow for field in result.fields.values() for (flow,) in field.reactions.values()]
    assert len(flows) == 4 and abs(sum(flows)) < 1e-7 * max(flows)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (conductor(unit_box(2), boundary={"xmax": {"flux": "-750*T"}}), "convection = {"),
        (conductor(unit_box(2), boundary={"xmax": cooled(1.0) | {"temperature": 0}}), "not both"),
        (solid(unit_box(2), boundary={"xmax": cooled(1.0)}), "convection does not apply"),
    ],
)
def test_misplaced_convection_gets_its_cause(table, message):
    with pytest.raises(ValidationError, match=message):
        FiniteElementTable.model_validate(table)


def test_a_negative_coefficient_is_refused():
    with pytest.raises(seamline.InputError, match=r"xmax\.convection\.coefficient: it is -2"):
        solved(conductor(unit_box(2), boundary={"xmax": cooled(-2.0)}))
