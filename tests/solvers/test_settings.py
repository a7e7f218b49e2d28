import json
import subprocess
import sys

import pytest
from fem_tables import box, build, conductor, solid, solved, unit_box
from pydantic import ValidationError

from seamline.errors import InputError
from seamline.solvers.table import FiniteElementTable

SQUARE = unit_box(2, 2)


def pulled(**conditions):
    return solid(SQUARE, boundary={"xmax": conditions})


def test_a_table_survives_json():
    table = pulled(displacement={"x": "0.1*t"}, traction=[0, "y"], pressure=2)
    table |= {"mesh": {"file": "a\\b.msh"}, "plane": "Stress", "initial": {"velocity": 0}}
    settings = FiniteElementTable.model_validate(table)
    text = json.dumps(settings.model_dump(mode="json", exclude_none=True))
    assert FiniteElementTable.model_validate(json.loads(text)) == settings
    assert settings.input_files() == ["a/b.msh"]


def test_the_table_loads_no_heavy_library():
    code = "import sys, seamline.solvers.settings; print({'skfem', 'meshio'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (solid(SQUARE, material={"poisson": 0.5}), "incompressible"),
        (solid(SQUARE, material={"young": None}), "needs material.young"),
        (solid(SQUARE, material={"youngs": 1}), "Did you mean 'young'"),
        (solid(SQUARE, "neohookean"), "Did you mean 'neo-hookean'"),
        (solid(SQUARE, source=1), "source does not apply"),
        (pulled(temperature=1), "boundary.xmax.temperature does not apply"),
        (pulled(displacement={"w": 1}), "unknown component 'w'"),
        (pulled(pressure=True), "expected a number"),
        (pulled(pressure=float("nan")), "finite"),
        (conductor(SQUARE, boundary={"xmin": {"temperature": 1, "flux": 1}}), "not both"),
        (solid({}), "either file"),
        (solid({"file": "a.msh", "order": 2}), "order does not apply"),
        (solid(box([0, 1], [1, 1], [2, 2])), "box is empty"),
        (solid(box([0, 0], [1], [2, 2])), "lowest and the highest corner"),
        (solid(box([0, 0], [1, 1], [2])), "a count for each axis"),
        (solid(unit_box(2, 2, element="hexahedron")), "triangle, quadrilateral"),
        (solid(unit_box(10**6, 10**6)), "limit of 5,000,000"),
        (solid(SQUARE, split_axis="x"), "needs split"),
    ],
)
def test_nonsense_in_a_table_gets_its_cause(table, message):
    with pytest.raises(ValidationError, match=message):
        FiniteElementTable.model_validate(table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (solid(SQUARE, boundary={"xmn": {}}), r"boundary\.xmn: .*Did you mean 'xmin'"),
        (pulled(displacement={"z": 0}), r"boundary\.xmax\.displacement: .*no component z"),
        (pulled(traction=[1, 2, 3]), r"boundary\.xmax\.traction: .*needs 2 values"),
        (pulled(displacement=1.0), r"boundary\.xmax\.displacement: give a direction"),
        (pulled(displacement=["1/y", 0]), r"boundary\.xmax\.displacement: .*at \(1, 0\)"),
        (solid(unit_box(1, 1, 1), plane="stress"), "plane: .*3D"),
        (solid({"file": "absent.msh"}), r"mesh\.file: there is no file"),
    ],
)
def test_what_needs_the_mesh_is_refused_with_its_key(table, message):
    with pytest.raises(InputError, match=r"^subdomain\.A\." + message):
        solved(table)


def test_time_steps_ask_for_the_capacity():
    with pytest.raises(InputError, match="time steps need capacity"):
        build(conductor(SQUARE), stepping="time")
