"""Classes named as module:Class."""

import sys

import pytest

from seamline.coupling.subdomain import Restartable, Stepping, Viewable
from seamline.errors import InputError, MissingToolError
from seamline.external.adapters import PythonTable
from seamline.schema import Placement

SOLVER = """
import dataclasses, os
import constants
print("importing")

@dataclasses.dataclass
class Spring:
    placement: object
    scale: float = 1.0
    field = "not a method"
    def interface(self, side):
        from tools.late import OFFSET
        os.write(1, b"from compiled code")
        return constants.K * self.scale + OFFSET, self.placement.name
    def solve(self, dirichlet, neumann): ...
    def commit(self): ...
    def begin_step(self, step): ...
"""


def built(folder, solver="solver:Spring", source=SOLVER, k=1, **options):
    (folder / "tools").mkdir(parents=True, exist_ok=True)
    (folder / "solver.py").write_text(source)
    (folder / "constants.py").write_text(f"K = {k}")
    (folder / "tools" / "late.py").write_text(f"OFFSET = {100 * k}")
    settings = PythonTable(solver=solver, options=options)
    return settings.build(Placement("Mine", ("end",), folder, folder / "work"))


def test_equally_named_modules_stay_apart_and_leave_no_trace(tmp_path, capfd):
    path = list(sys.path)
    first, second = built(tmp_path / "é 1", scale=3), built(tmp_path / "é 2", k=2)
    assert (second.interface("end"), first.interface("end")) == ((202, "Mine"), (103, "Mine"))
    assert not list(tmp_path.rglob("__pycache__"))
    assert sys.path == path
    assert "constants" not in sys.modules
    assert capfd.readouterr().out == ""


def test_abilities_are_those_of_the_class(tmp_path):
    spring = built(tmp_path)
    assert [isinstance(spring, kind) for kind in (Stepping, Viewable, Restartable)] == [1, 0, 0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"solver": "solvr:Spring"}, "solver: there is no module.*Did you mean 'solver'"),
        ({"solver": "solver:Sprung"}, "solver: .*Did you mean 'Spring'"),
        ({"solver": "fractions:Fraction"}, "lacks interface and solve and commit"),
        ({"scal": 2}, "options: .*Did you mean 'scale'"),
        ({"source": "\n1 / 0"}, r"ZeroDivisionError.*solver\.py, line 2"),
        ({"source": "def ("}, "SyntaxError.*line 1"),
    ],
)
def test_mistakes(tmp_path, keys, message):
    with pytest.raises(InputError, match=rf"^subdomain\.Mine\..*{message}"):
        built(tmp_path, **keys)


def test_a_missing_package_is_a_missing_tool(tmp_path):
    with pytest.raises(MissingToolError, match="no_such_package"):
        built(tmp_path, source="import no_such_package")
