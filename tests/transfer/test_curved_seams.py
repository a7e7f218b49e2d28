"""A rigid turn crosses a curved seam without strain, and forces keep their moment."""

import numpy as np
import pytest
from fem_tables import solid, write_gmsh
from interface_meshes import CURVES, FACES, bare, moved, unit_mesh

import seamline
from seamline.coupling.transfer import build_transfer


def wave(x):
    """Flat, then bent one way, then the other."""
    height = 0.1 * np.sin(9 * np.maximum(x[:, 0] - 0.3, 0)) ** 3
    return np.column_stack([x[:, :-1], height])


def shell(x):
    outward = np.column_stack([2 * x[:, :-1] - 1, np.ones(len(x))])
    return 50 * outward / np.linalg.norm(outward, axis=1, keepdims=True) + 200


@pytest.mark.parametrize("kind", [*CURVES, *FACES[:3]])
@pytest.mark.parametrize(("bend", "counts"), [(shell, (3, 8)), (shell, (7, 4)), (wave, (12, 10))])
def test_forces_keep_their_moment_in_any_position(kind, bend, counts):
    dirichlet, neumann = (moved(unit_mesh(kind, count, 0.2, count), bend) for count in counts)
    for side in (dirichlet, bare(dirichlet)):
        matrix = build_transfer(side, neumann, max_gap=None if side is dirichlet else 5).matrix
        forces = np.random.default_rng(0).normal(size=side.points.shape)
        moments = neumann.points.T @ (matrix.T @ forces)
        np.testing.assert_allclose(moments, side.points.T @ forces, rtol=1e-9, atol=1e-9)


def ring(path, kind, radii, cells):
    def warp(x):
        radius, angle = radii[0] + x[:, 0] * (radii[1] - radii[0]), 2 * x[:, 1]
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), x[:, 2:]])

    return write_gmsh(path, kind, cells, warp)


@pytest.mark.parametrize(
    ("kind", "inner", "outer"),
    [("triangle", [2, 7], [2, 11]), ("hexahedron", [1, 5, 2], [1, 8, 3])],
)
@pytest.mark.parametrize("roles", [("dirichlet", "neumann"), ("neumann", "dirichlet")])
def test_a_finite_turn_leaves_no_stress(kind, inner, outer, roles, tmp_path):
    cos, sin = "cos(pi*t/6)", "sin(pi*t/6)"
    turn = [f"x*{cos} - y*{sin} - x", f"x*{sin} + y*{cos} - y"]
    if kind == "hexahedron":  # about an axis across the cylinder's
        turn = [f"x*{cos} - z*{sin} - x", 0, f"x*{sin} + z*{cos} - z"]
    held = {"displacement": turn}
    parts = {
        "I": solid(ring(tmp_path / "i.msh", kind, (1, 2), inner), boundary={"left": held}),
        "O": solid(ring(tmp_path / "o.msh", kind, (3, 2), outer), boundary={"left": held}),
    }
    case = {
        "subdomain": parts,
        "interface": [dict(zip(roles, ["I.*", "O.*"], strict=True))],
        "steps": {"kind": "load", "count": 2},
        "coupling": {"rel_tol": 1e-11},
    }
    result = seamline.run(case)
    assert result.converged and not result.warnings
    assert max(field.point_data["von_mises"].max() for field in result.fields.values()) < 1e-6
