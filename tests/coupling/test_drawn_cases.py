"""Whatever the layout, shape, materials, units, meshes and scheme, converged means right."""

import pytest
from drawn_cases import ALLOWED, judge


@pytest.mark.parametrize("seed", [*range(24), 539])
def test_a_converged_result_is_right_and_in_balance(seed):
    result, error, imbalance = judge(seed)
    assert result.converged, result.message
    assert error < ALLOWED and imbalance < ALLOWED
    assert not result.warnings
