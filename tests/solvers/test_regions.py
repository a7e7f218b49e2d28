import json

import numpy as np
import pytest
from fem_tables import CLAMPED, box, build, conductor, equal_steps, march, solid, solved, unit_box
from pydantic import ValidationError

import seamline
from seamline.solvers.table import FiniteElementTable

ENDS = {"xmin": {"temperature": 0.0}, "xmax": {"temperature": 1.0}}
LAYERS = """*NODE
1, 0, 0
2, 1, 0
3, 2, 0
4, 3, 0
5, 0, 1
6, 1, 1
7, 2, 1
8, 3, 1
*ELEMENT, TYPE=CPS3, ELSET=Brick
1, 1, 2, 6
2, 1, 6, 5
*ELEMENT, TYPE=CPS4, ELSET=Wool
3, 2, 3, 7, 6
*ELEMENT, TYPE=CPS4, ELSET=Plaster
4, 3, 4, 8, 7
"""
WALL = {"brick": {"conductivity": 2.0}, "Wool": {"conductivity": 0.1}}


@pytest.fixture
def wall(tmp_path):
    (tmp_path / "wall.inp").write_text(LAYERS)
    return {"file": str(tmp_path / "wall.inp")}


def test_layers_of_a_file_conduct_in_series(wall):
    assert solved(conductor(wall, WALL, boundary=ENDS)).reactions["xmax"] == pytest.approx(
        [1 / 11.5]
    )
    two = conductor(wall | {"region": ["brick", "wool"]}, WALL, boundary=ENDS)
    assert solved(two).reactions["xmax"] == pytest.approx([1 / 10.5])


def test_the_pieces_of_a_split_keep_their_materials(wall):
    result = seamline.run({"subdomain": {"A": conductor(wall, WALL, boundary=ENDS, split=3)}})
    assert result.fields["A3"].reactions["xmax"] == pytest.approx([1 / 11.5])


@pytest.mark.parametrize("physics", ["linear-elastic", "neo-hookean"])
def test_layers_side_by_side_share_a_stretch_by_their_moduli(physics):
    material = {"young": 1.0, "poisson": 0.0, "core": {"young": 9.0, "where": "y < 0.25"}}
    boundary = {"xmin": CLAMPED, "xmax": {"displacement": {"x": 1e-8}}}
    field = solved(solid(unit_box(2, 4), physics, material, boundary=boundary))
    assert field.reactions["xmax"][0] == pytest.approx(1e-8 * (9 / 4 + 3 / 4), rel=1e-7)


def test_each_region_stores_heat_by_its_own_capacity():
    material = {"conductivity": 1e8, "capacity": 1.0, "a": {"capacity": 5.0, "where": "x > 1"}}
    table = conductor(box([0], [2], [4]), material, boundary={"xmin": {"flux": 12.0}})
    np.testing.assert_allclose(march(build(table, stepping="time"), equal_steps(2)).values, 2, 1e-6)


def test_regions_survive_json():
    settings = FiniteElementTable.model_validate(conductor(unit_box(2), WALL))
    dumped = json.loads(json.dumps(settings.model_dump(mode="json", exclude_none=True)))
    assert dumped["material"] == {"conductivity": 1.0, **WALL}


@pytest.mark.parametrize(
    ("material", "message"),
    [
        (WALL | {"conductivity": None}, r"1 cell.* no material, the first near \(2.5, 0.5\)"),
        ({"wol": {}}, "no region 'wol'. Did you mean 'Wool'"),
        ({"a": {"where": "x > 9"}}, r"material\.a: it holds for no cell"),
        ({"conductivity": None, "Wool": {}}, r"needs material\.Wool\.conductivity"),
        ({"Wool": {"young": 1.0}}, r"material\.Wool\.young does not apply"),
        ({"Wool": {"conductivty": 1.0}}, "Did you mean 'conductivity'"),
        ({"capacity": 1.0, "Wool": {"capacity": 0.0}}, "zero in some regions only"),
    ],
)
def test_a_fault_in_the_regions_is_named(wall, material, message):
    with pytest.raises((seamline.InputError, ValidationError), match=message):
        build(conductor(wall, material), stepping="time")
