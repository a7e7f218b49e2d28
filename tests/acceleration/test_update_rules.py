"""Each update against its definition, computed another way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import gmres

import seamline
from seamline.acceleration.krylov import solve_linear
from seamline.acceleration.predictor import Predictor
from seamline.acceleration.secants.history import History
from seamline.acceleration.secants.sketch import Sketch

seeds = st.integers(0, 10**6)


@given(seed=seeds, rho=st.sampled_from([0.2, 0.5, 1.0]))
def test_anderson_is_gmres_on_a_linear_map(seed, rho):
    random = np.random.default_rng(seed)
    matrix, load = np.eye(20) + 0.15 * random.normal(size=(20, 20)), random.normal(size=20)
    anderson, x = seamline.accelerator(f"anderson:rho={rho}"), np.zeros(20)
    x = anderson.update(x, x + load)
    for count in range(1, 9):
        x = anderson.update(x, x + load - matrix @ x)
        krylov = gmres(matrix, load, rtol=0, restart=count, maxiter=1)[0]
        assert x == pytest.approx(krylov + rho * (load - matrix @ krylov), abs=1e-7)


@given(seed=seeds, memory=st.integers(0, 6), size=st.sampled_from([9, 40, 9000]))
def test_anderson_weights_solve_the_constrained_problem(seed, memory, size):
    """Long enough for the basis to be compacted several times."""
    iterates, images = np.random.default_rng(seed).normal(size=(2, 25, size))
    anderson = seamline.accelerator(f"anderson:rho=0.3,memory={memory}")
    for k in range(25):
        following = anderson.update(iterates[k], images[k])
        used = slice(k - min(k, memory), k + 1)
        residuals = images[used] - iterates[used]
        weights = np.linalg.solve(residuals @ residuals.T, np.ones(len(residuals)))
        weights /= weights.sum()
        assert anderson.diagnostics["memory"] == min(k, memory)
        assert anderson.diagnostics["weights"] == pytest.approx(weights, abs=1e-9)
        assert np.allclose(following, weights @ (iterates[used] + 0.3 * residuals), atol=1e-9)


def test_anderson_offers_the_printed_unrelaxed_start():
    assert seamline.accelerator("anderson:rho=0.2").update([0.0], [1.0]) == [0.2]
    assert seamline.accelerator("anderson:rho=0.2,relax_first=false").update([0.0], [1.0]) == [1]


def test_memory_adaptation_is_judged_afresh_each_iteration():
    direction = np.random.default_rng(0).normal(size=30)
    adaptive = seamline.accelerator("anderson-adaptive:reduced_memory=2")
    depths = []
    for scale in [1, 2, 4, 8, 16, 32, 100]:  # doubling keeps e_rel still
        adaptive.update(scale * direction, scale * direction[::-1])
        depths.append(adaptive.diagnostics["memory"])
    assert depths == [0, 1, 2, 2, 2, 2, 6]


@pytest.mark.parametrize(
    ("slope", "factor"), [(-3.0, 0.25), (0.5, 1.0), (2.0, 0.4), (1.0, 0.4)], ids=str
)
def test_aitken_factor_and_its_safeguards(slope, factor):
    aitken, x = seamline.accelerator("aitken:rho=0.4,n0=3"), np.zeros(1)
    factors = []
    for _ in range(3):
        x = aitken.update(x, slope * x + 1)
        factors += aitken.diagnostics["factor"]
    assert factors == pytest.approx([0.4, 0.4, factor])


def test_aitken_has_a_factor_per_interface_unless_told_otherwise():
    for spec, expected in (("aitken", [1 / 2, 1 / 4]), ("aitken:diagonal=false", [6 / 20])):
        aitken, x = seamline.accelerator(spec), np.zeros(2)
        aitken.partition([1, 1])
        for _ in range(2):
            x = aitken.update(x, 1 - np.array([1, 3]) * x)
        assert aitken.diagnostics["factor"] == pytest.approx(expected)


def test_auto_retreats_from_where_the_map_fails():
    def stiff(x):
        if x.max() > 0.02:
            raise seamline.SolverError("too far")
        return 1 - 99 * x

    assert seamline.fixed_point(stiff, [0.0], "anderson").status == "solver-failed"
    result = seamline.fixed_point(stiff, [0.0])
    assert result.status == "converged"
    assert result.x == pytest.approx([0.01])


def test_auto_retreats_from_an_explosion():
    result = seamline.fixed_point(lambda x: x + 300 - np.exp(x), [0.0])
    assert result.status == "converged"
    assert result.x == pytest.approx([np.log(300)])


def test_auto_is_independent_of_each_fields_units():
    matrix = 0.25 * np.random.default_rng(5).normal(size=(16, 16))

    def solve(units):
        auto, x = seamline.accelerator("auto"), np.zeros(16)
        auto.partition([8, 8], ["pressure", "area"])
        for _ in range(10):
            x = auto.update(x, units * (1 + matrix @ np.tanh(x / units)))
        return x / units

    assert solve(np.repeat([2.0**30, 2.0**-20], 8)) == pytest.approx(solve(1.0), abs=1e-9)


def test_auto_keeps_up_with_gmres_on_a_long_vector():
    eigenvalues = np.linspace(1, 12, 20_000)
    products = []
    gmres(
        np.diag(eigenvalues[::20]),
        np.ones(1000),
        rtol=1e-9,
        restart=99,
        callback=products.append,
        callback_type="pr_norm",
    )
    result = seamline.fixed_point(lambda x: x + 1 - eigenvalues * x, 0 * eigenvalues)
    assert result.status == "converged"
    assert result.iterations <= len(products) + 4


@given(seed=seeds, degree=st.integers(0, 4))
def test_prediction_is_exact_for_polynomials_at_uneven_steps(seed, degree):
    random = np.random.default_rng(seed)
    curve, sizes = (
        np.polynomial.Polynomial(random.normal(size=degree + 1)),
        random.uniform(0.1, 0.3, 9),
    )
    predictor = Predictor()
    for size, time in zip(sizes[:-1], np.cumsum(sizes), strict=False):
        predictor.record(np.array([curve(time)]), size)
    assert predictor.predict(sizes[-1]) == pytest.approx([curve(sizes.sum())], abs=1e-8)


@given(seed=seeds)
def test_a_sketch_keeps_lengths(seed):
    vector = np.random.default_rng(seed).normal(3, 1, 30_011)
    sketched = Sketch(vector.size, [slice(None)])(vector)
    assert np.linalg.norm(sketched) == pytest.approx(np.linalg.norm(vector), rel=0.12)


@given(seed=seeds, size=st.integers(1, 25))
def test_the_krylov_solver_agrees_with_a_direct_one(seed, size):
    random = np.random.default_rng(seed)
    matrix, target = (
        3 * np.eye(size) + 0.4 * random.normal(size=(size, size)),
        random.normal(size=size),
    )
    x, misfit, products, _ = solve_linear(lambda v: matrix @ v, target, lambda v: v / 3, 1e-12)
    assert x == pytest.approx(np.linalg.solve(matrix, target), abs=1e-9)
    assert misfit < 1e-12 and products <= size


@pytest.mark.parametrize(("spec", "tolerance"), [("anderson", 1e-9), ("auto", 1e-3)])
@pytest.mark.parametrize("memory", [3, 20])
@pytest.mark.parametrize(("size", "unit"), [(6, 1.0), (200, 1.0), (200, 1e-160)])
def test_long_vectors_converge_as_short_ones_do(spec, tolerance, memory, size, unit):
    gains = np.random.default_rng(7).uniform(-0.9, 0.9, size)

    def iterates(copies):
        accelerator = seamline.accelerator(f"{spec}:memory={memory}")
        x, stretched = np.zeros(size * copies), np.tile(gains, copies)
        for _ in range(25):
            x = accelerator.update(x, unit * (stretched * np.tanh(x / unit) + 1))
            yield x[:size] / unit

    short, long = (np.array(list(iterates(copies))) for copies in (1, 60_000 // size))
    compared = slice(None) if spec == "anderson" else -1  # auto sketches long vectors
    assert long[compared] == pytest.approx(short[compared], abs=tolerance)


@pytest.mark.parametrize("rough", [False, True])
def test_an_implicit_basis_keeps_inner_products_and_outlives_a_restart(rough):
    random = np.random.default_rng(8)
    residuals = np.cumsum(random.normal(size=(9, 50_000)) * 0.3 ** np.arange(9)[:, None], axis=0)
    history = History(50_000, 4, rough=rough)
    for residual in residuals:
        history.add(residual, residual)
    expected = np.diff(residuals, axis=0)[:-5:-1]
    restarted = History(50_000, 4)
    for kept in (history, restarted):
        products = kept.differences.T @ kept.differences
        assert np.diag(products) == pytest.approx((expected**2).sum(axis=1), rel=1e-7)
        assert kept.expand(kept.differences[:, 2]) == pytest.approx(expected[2], abs=1e-12)
        restarted.load_state(history.save_state())


def test_a_redundant_unknown_does_not_count_as_amplification():
    matrix, target = np.diag([1.0, 0.01, 0.0]), np.array([1.0, 1.0, 1e-9])
    assert solve_linear(lambda v: matrix @ v, target, lambda v: v, 1e-12).gain == pytest.approx(100)
