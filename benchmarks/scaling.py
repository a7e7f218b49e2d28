"""Ten times the unknowns in 2D."""

import time
from statistics import median

import numpy as np
import skfem
from processes import seamline_run
from reporting import at_most, table
from scipy.sparse.linalg import splu
from skfem.models.elasticity import linear_elasticity

CELLS = (100, 316)


def factorisation_seconds(cells: int) -> float:
    """SuperLU at its fastest, on the stiffness of one subdomain."""
    ticks = np.linspace(0, 1, cells + 1)
    mesh = skfem.MeshTri.init_tensor(ticks, ticks).with_defaults()
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1()))
    stiffness = linear_elasticity(576.0, 576.0).assemble(basis)
    matrix = skfem.condense(stiffness, D=basis.get_dofs("left"), expand=False).tocsc()
    times = []
    for _ in range(3):
        started = time.perf_counter()
        splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        times.append(time.perf_counter() - started)
    return median(times)


def report_2d() -> list[bool]:
    rows = []
    for cells in CELLS:
        sizes = [
            f"--set=subdomain.{name}.mesh.cells=[{cells},{cells}]" for name in ("Left", "Right")
        ]
        runs = [seamline_run("stretch-2d", "--accelerator=auto", *sizes) for _ in range(3)]
        seconds = median(run.output["seconds"] for run in runs)
        memory = max(run.gigabytes for run in runs)
        rows.append([4 * (cells + 1) ** 2, seconds, factorisation_seconds(cells), memory])
    table(["unknowns", "coupled solve, s", "one factorisation, s", "peak memory, GB"], rows)
    _, ours, theirs, _ = np.divide(rows[1], rows[0])
    return [
        at_most("growth of the solve / growth of a factorisation", ours / theirs, 1.3),
        at_most("peak memory, GB", rows[1][3], 4),
    ]
