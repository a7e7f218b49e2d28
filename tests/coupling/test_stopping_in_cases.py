"""Fields, bounds and a user's own test in a case."""

import numpy as np
import pytest
from sample_cases import ENGINES, bars, blocks, interface_vector, write_case

import seamline


class Pair:
    """At each of two points a pressure and a gap, which pass through the other side unchanged."""

    def __init__(self):
        self.given = []

    def interface(self, side):
        return seamline.InterfaceMesh(np.array([[0.0, 0.0], [0.0, 1.0]]), 2, stiffness=1.0)

    def solve(self, dirichlet, neumann):
        if neumann:
            return seamline.Response(traces=dict(neumann))
        self.given.append(dirichlet["side"].copy())
        pressure, gap = dirichlet["side"].T
        image = np.column_stack([2e5 - 0.3 * pressure, 1e-4 * np.cos(gap / 1e-4)])
        return seamline.Response(reactions={"side": -image})

    def commit(self):
        pass


def pair(**coupling):
    return {
        "subdomain": {"A": Pair(), "B": Pair()},
        "interface": [{"dirichlet": "A.side", "neumann": "B.side"}],
        "coupling": coupling,
    }


@pytest.mark.parametrize("sweep", ["serial", "parallel"])
@pytest.mark.parametrize("fields", [[1, 1], [1, 1, 1, 1]])
def test_fields_divide_the_components_or_all_values(fields, sweep):
    result = seamline.run(pair(fields=fields, sweep=sweep))
    assert result.converged
    assert interface_vector(result) == pytest.approx([2e5 / 1.3, 7.390851332e-5] * 2, rel=1e-7)


@pytest.mark.parametrize("spec", ["auto", "auto:tangents=false"])
def test_fields_serve_the_built_in_solvers(spec):
    result = seamline.run(blocks(3, pull=0.2, fields=[1, 1]), spec, verify=True)
    assert result.converged and result.error < 1e-8


def test_bounds_hold_for_each_field():
    case = pair(fields=[1, 1], bounds=[[1e5, 7e-5], [np.inf, 7.5e-5]])
    assert seamline.run(case, "auto:coarse=true").converged
    given = np.vstack(case["subdomain"]["A"].given)
    assert (given >= [1e5, 7e-5]).all() and (given[:, 1] <= 7.5e-5).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_case_file_names_its_own_test(engine, tmp_path):
    coupling = {"converged": "checks:settled", "accelerator": "relaxation:rho=0.25"}
    write_case(tmp_path, bars(2, **coupling))
    (tmp_path / "checks.py").write_text("def settled(x, tx): return abs(tx - x).max() < 0.1")
    overrides = {"coupling.bounds": [0, np.inf], "coupling.fields": [1]}
    result = seamline.run(tmp_path, engine=engine, overrides=overrides)
    assert (result.status, result.iterations) == ("converged", 5)  # the residual halves from 1


def test_overrides_take_the_function_itself(tmp_path):
    overrides = {"coupling.converged": lambda x, image: abs(image - x).max() < 0.1}
    result = seamline.run(bars(2), "relaxation:rho=0.25", overrides=overrides, out=tmp_path)
    assert (result.status, result.iterations) == ("converged", 5)
    with pytest.raises(seamline.InputError, match="module:function"):
        seamline.run(bars(2), engine="processes", overrides=overrides)


@pytest.mark.parametrize(
    ("coupling", "cause"),
    [
        ({"fields": [1, 2]}, r"coupling.fields.*add up to 3.*point \(2\).*\(4\)"),
        ({"fields": [2], "criterion": "update", "abs_tol": 1.0}, "do not go with"),
        ({"bounds": [0]}, r"coupling.bounds: write \[low, high\]"),
        ({"bounds": [1, 0]}, "coupling.bounds: low must not be above"),
        ({"bounds": [np.inf, np.inf]}, "no value lies within"),
        ({"bounds": ["0", 1]}, "a bound is a number"),
        ({"bounds": [[0, 0, 0], 1]}, "does not fit"),
        ({"converged": "lambda x, y: True"}, "name a Python function"),
        ({"converged": "absent:settled"}, "cannot import absent"),
        ({"converged": "numpy:alclose"}, "Did you mean 'allclose'"),
    ],
)
def test_bad_keys_get_their_cause(coupling, cause):
    with pytest.raises(seamline.InputError, match=cause):
        seamline.run(pair(**coupling))
