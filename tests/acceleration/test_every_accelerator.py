"""One suite that every accelerator passes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seamline
from seamline.coupling.messaging.packing import from_bytes, to_bytes

OURS = ["relaxation", "aitken", "anderson", "anderson-adaptive", "auto"]
PRECICE = [
    pytest.param(f"precice-{name}", marks=pytest.mark.precice)
    for name in ("iqn-ils", "iqn-imvj", "aitken")
]


def schwarz_like(seed, size=12):
    """T(x) = b - A x with A positive definite, as in a Dirichlet-Neumann sweep."""
    random = np.random.default_rng(seed)
    rotation = np.linalg.qr(random.normal(size=(size, size)))[0]
    return rotation * random.uniform(0.2, 2, size) @ rotation.T, random.normal(size=size)


@pytest.mark.parametrize("spec", OURS)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 30))
def test_finds_the_solution_of_a_linear_map(spec, seed, size):
    matrix, load = schwarz_like(seed, size)
    result = seamline.fixed_point(lambda x: load - matrix @ x, np.zeros(size), spec, rel_tol=1e-11)
    assert result.status == "converged"
    assert result.x == pytest.approx(np.linalg.solve(np.eye(size) + matrix, load), abs=1e-9)


@pytest.mark.parametrize("spec", OURS + PRECICE)
def test_solves_a_nonlinear_map_in_the_users_shape(spec):
    result = seamline.fixed_point(np.cos, np.linspace(0, 1, 6).reshape(2, 3), spec, rel_tol=1e-11)
    assert result.status == "converged"
    assert result.x == pytest.approx(np.full((2, 3), 0.7390851332151607))


@pytest.mark.parametrize("spec", OURS)
@pytest.mark.parametrize("unit", [2.0**-600, 2.0**-40, 2.0**40, 2.0**600])
def test_is_independent_of_units(spec, unit):
    matrix, load = schwarz_like(1)

    def solve(unit):
        return seamline.fixed_point(
            lambda x: unit * (load - matrix @ np.tanh(x / unit)), 0 * load, spec
        )

    plain, scaled = solve(1.0), solve(unit)
    assert (scaled.status, scaled.iterations) == ("converged", plain.iterations)
    assert scaled.x / unit == pytest.approx(plain.x, abs=1e-11)


@pytest.mark.parametrize("spec", OURS)
def test_neither_changes_nor_keeps_its_arguments(spec):
    matrix, load = schwarz_like(2)
    tidy, careless = seamline.accelerator(spec), seamline.accelerator(spec)
    x, buffer, image = np.zeros((3, 12))
    for _ in range(8):
        image[:] = load - matrix @ buffer
        before = buffer.copy(), image.copy()
        following = careless.update(buffer, image)
        assert np.array_equal([buffer, image], before)
        buffer[:], following[:] = following, np.nan
        x = tidy.update(x, load - matrix @ x)
        assert np.array_equal(buffer, x)


@pytest.mark.parametrize("spec", OURS)
def test_survives_repeated_and_zero_input(spec):
    accelerator = seamline.accelerator(spec)
    with np.errstate(all="raise"):
        for x, image in [([0, 0], [0, 0])] * 3 + [([1, 2], [3, 1])] * 3 + [([2, 3], [4, 2])]:
            assert np.isfinite(accelerator.update(x, image)).all()


@pytest.mark.parametrize("spec", ["aitken", "anderson", "anderson-adaptive", "auto"])
def test_a_constant_map_takes_three_iterations(spec):
    result = seamline.fixed_point(lambda x: np.array([3.0, -1.0]), [0.5, 7], spec)
    assert (result.status, result.iterations) == ("converged", 3)
    assert result.x == pytest.approx([3, -1])


@pytest.mark.parametrize("spec", OURS)
@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_a_zero_solution_converges_from_any_start(spec, unit):
    matrix, start = schwarz_like(3)
    result = seamline.fixed_point(lambda x: -matrix @ x, unit * start, spec)
    assert result.status == "converged"
    assert result.residual <= 1e-8
    assert np.abs(result.x).max() < 1e-11 * unit


@pytest.mark.parametrize("spec", OURS + PRECICE)
def test_continues_alike_from_a_saved_state(spec):
    matrix, load = schwarz_like(4)

    def steps(accelerator, x, times):
        found = []
        for time in times:
            result = seamline.fixed_point(
                lambda y, t=time: np.sin(t + load) - matrix @ np.tanh(y), x, accelerator
            )
            found.append((result.iterations, result.x))
            x = result.x
        return found

    whole, resumed = seamline.accelerator(spec), seamline.accelerator(spec)
    x = steps(whole, np.zeros(12), [0.1, 0.2, 0.3])[-1][1]
    resumed.load_state(from_bytes(to_bytes(whole.save_state())))
    for (count, values), (other_count, others) in zip(
        steps(whole, x, [0.4, 0.5]), steps(resumed, x, [0.4, 0.5]), strict=True
    ):
        assert count == other_count
        assert others == pytest.approx(values, abs=1e-13)
    whole.close()
    resumed.close()


@pytest.mark.parametrize("spec", OURS)
def test_refuses_mismatched_shapes(spec):
    accelerator = seamline.accelerator(spec)
    with pytest.raises(seamline.InputError, match="shape"):
        accelerator.update(np.zeros(3), np.zeros(4))
    accelerator.update(np.zeros(3), np.ones(3))
    with pytest.raises(seamline.InputError, match="had 3 values"):
        accelerator.update(np.zeros(4), np.ones(4))


def test_a_users_own_accelerator_is_used():
    class Halfway:
        def update(self, x, image):
            assert x.shape == (2, 1)
            return (x + image) / 2

    result = seamline.fixed_point(lambda x: 4 - x, np.zeros((2, 1)), Halfway())
    assert (result.iterations, result.x.tolist()) == (2, [[2], [2]])


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("aitkin", "Did you mean 'aitken'"),
        ("relaxation:rho=0", "above 0"),
        ("relaxation:rho=nan", "above 0"),
        ("relaxation:rho=0,5", "point for decimals"),
        ("aitken:n0=1", "from 2"),
        ("anderson:memroy=3", "Did you mean 'memory'"),
        ("anderson:memory=100000", "to 1000"),
        ("anderson:rho=1,rho=1", "twice"),
        ("newton", "subdomains of a case"),
    ],
)
def test_bad_specs_get_their_cause(spec, cause):
    with pytest.raises(seamline.InputError, match=cause):
        seamline.accelerator(spec)
