"""What ``auto`` and ``newton`` promise, in solver calls."""

import numpy as np
import pytest
from sample_cases import bars, blocks, interface_vector
from spring_solver import Bar

import seamline
from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.topology.layout import arrange
from seamline.engines.embedded import EmbeddedEngine
from seamline.running.model import build_model


def chain_of_squares(count):
    return blocks(count, (6, 12), length=count)


@pytest.mark.parametrize("count", [32, 64])
def test_long_chains_of_black_boxes_take_few_solves(count):
    result = seamline.run(chain_of_squares(count), "auto:tangents=false", verify=True)
    assert result.converged and result.error < 1e-7
    assert result.iterations < result.solves <= 25  # the probes count
    assert result.linear_solves == 0
    assert "coarse correction" in " ".join(result.choices)


@pytest.mark.parametrize("sweep", ["parallel", "two-colour"])
def test_so_do_sweeps_that_lag_the_loads(sweep):
    case = blocks(100, (3, 6), length=100, sweep=sweep)
    result = seamline.run(case, "auto:tangents=false", verify=True)
    assert result.converged and result.error < 1e-7
    assert result.solves <= 20


@pytest.mark.parametrize("count", [2, 5, 16, 64])
def test_linear_responses_take_at_most_six_sweeps(count):
    result = seamline.run(chain_of_squares(count), verify=True)
    assert result.converged and result.error < 1e-7
    assert result.solves <= 6 and result.linear_solves > 0
    assert "Newton" in result.choices[0]


@pytest.mark.parametrize("contrast", [10, 100])
@pytest.mark.parametrize("spec", ["auto", "auto:tangents=false"])
def test_a_much_stiffer_dirichlet_side_converges(contrast, spec):
    result = seamline.run(blocks(2, (12, 12), moduli=(contrast, 1)), spec, verify=True)
    assert result.converged and result.error < 1e-7


@pytest.mark.precice
@pytest.mark.parametrize("count", [2, 4, 16])
def test_no_more_solves_than_precices_iqn(count):
    ours, theirs = (
        seamline.run(chain_of_squares(count), spec, "embedded")
        for spec in ("auto:tangents=false", "precice-iqn-ils")
    )
    assert ours.converged and theirs.converged
    assert ours.solves <= theirs.solves


@pytest.mark.parametrize("sweep", ["serial", "parallel"])
@pytest.mark.parametrize("transmission", ["dirichlet-neumann", "robin-robin"])
def test_the_sweeps_derivative_matches_finite_differences(sweep, transmission, tmp_path):
    case = blocks(3, pull=0.2, sweep=sweep, transmission=transmission)
    model = build_model(seamline.load_case(case), tmp_path)
    with model.serving(list(model.tables)) as servers:
        engine = EmbeddedEngine(servers)
        swept = Sweep(arrange(model.interfaces, engine.descriptions, sweep), engine)
        swept.begin_step(seamline.Step())
        x, direction = 1e-3 * np.random.default_rng(0).normal(size=(2, swept.size))
        ahead, behind = (swept.evaluate(x + step * direction).value for step in (1e-3, -1e-3))
        swept.evaluate(x)
        assert swept.derivative(direction) == pytest.approx((ahead - behind) / 2e-3, abs=1e-7)


def test_newton_is_refused_without_linear_responses():
    with pytest.raises(seamline.InputError, match="P1, P2 cannot give"):
        seamline.run(bars(2), "newton")


@pytest.mark.parametrize("flaw", ["raises", "misleads"])
def test_auto_falls_back_when_linear_responses_are_useless(flaw):
    class Flawed(Bar):
        def respond(self, dirichlet, neumann):
            if flaw == "raises":
                raise seamline.SolverError("singular")
            return seamline.Response(
                {side: -3 * load for side, load in neumann.items()}, dict(dirichlet)
            )

    case = bars(2)
    case["subdomain"] = {"P1": Flawed(0), "P2": Flawed(1, support=1.0)}
    result = seamline.run(case)
    assert result.converged
    assert interface_vector(result) == pytest.approx([0.5])
    assert "gave up interface Newton" in result.choices[0]
