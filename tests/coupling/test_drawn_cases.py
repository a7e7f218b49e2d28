"""Whatever the layout, shape, materials, units, meshes and scheme, converged means right."""

import pytest
from drawn_cases import ALLOWED, judge


@pytest.mark.parametrize("seed", [*range(24), 26, 539])
def test_a_converged_result_is_right_and_in_balance(seed):
    result, error, imbalance = judge(seed)
    assert result.converged, result.message
    assert error < ALLOWED and imbalance < ALLOWED
    assert not result.warnings


@pytest.mark.parametrize("seed", [536, 1155])
def test_newton_drops_a_coarse_correction_that_misleads(seed):
    """These are slender, and plain Anderson converges on them."""
    result, error, imbalance = judge(seed)
    assert result.converged and "coarse" not in result.choices[0]
    assert max(error, imbalance) < ALLOWED
