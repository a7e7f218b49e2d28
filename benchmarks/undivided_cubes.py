"""cubes.toml against undivided solves by FElupe and CalculiX, as whole processes.

    python benchmarks/undivided_cubes.py [CELLS]

CELLS is the left cube's count along an edge: 31 in cubes.toml. The peers get 2 CELLS x CELLS x
CELLS, which is a little less, and write no fields. They are stopped at PATIENCE times our time.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

PATIENCE = 1.5
# Its default test of the forces is 5e-3; seamline's of the interface is 1e-8.
CALCULIX = {
    "iterative, default tolerance": ("ITERATIVE CHOLESKY", False),
    "iterative, to 1e-8": ("ITERATIVE CHOLESKY", True),
    "SPOOLES": ("SPOOLES", False),
}
SHEAR = LAME = 576.0


def solve_with_felupe(cells: int, solver: str) -> float:
    """Return the pull on the moved end."""
    import felupe

    mesh = felupe.Cube(b=(2, 1, 1), n=(2 * cells + 1, cells + 1, cells + 1)).triangulate(mode=3)
    field = felupe.FieldContainer([felupe.Field(felupe.RegionTetra(mesh), dim=3)])
    supports = {
        "clamp": felupe.Boundary(field[0], fx=0.0),
        "pull": felupe.Boundary(field[0], fx=2.0, skip=(False, True, True), value=0.5),
        "grip": felupe.Boundary(field[0], fx=2.0, skip=(True, False, False)),
    }
    body = felupe.SolidBody(felupe.NeoHookeCompressible(mu=SHEAR, lmbda=LAME), field)
    options = {}
    if solver == "pardiso":
        import pypardiso

        options["solver"] = pypardiso.spsolve
    felupe.Job([felupe.Step([body], boundaries=supports)]).evaluate(verbose=0, **options)
    return float(felupe.tools.force(field, body.results.force, supports["pull"])[0])


def calculix_deck(cells: int, solver: str, is_tight: bool = False) -> str:
    """Its Neo-Hookean law has the same moduli, but another volumetric part."""
    from seamline.solvers.mesh.boxes import box_mesh

    mesh = box_mesh((0.0, 0.0, 0.0), (2.0, 1.0, 1.0), (2 * cells, cells, cells), "tetra")
    lines = ["*NODE"]
    lines += [f"{n},{x:.12g},{y:.12g},{z:.12g}" for n, (x, y, z) in enumerate(mesh.points, 1)]
    lines.append("*ELEMENT,TYPE=C3D4,ELSET=ALL")
    lines += [",".join(map(str, [n, *row])) for n, row in enumerate(mesh.cells["tetra"] + 1, 1)]
    for name in ("xmin", "xmax"):
        lines += [f"*NSET,NSET={name}", *map(str, mesh.boundaries[name].nodes + 1)]
    lines += ["*MATERIAL,NAME=RUBBER", "*HYPERELASTIC,NEO HOOKE"]
    lines += [f"{SHEAR / 2},{2 / (LAME + 2 * SHEAR / 3):.12g}"]
    lines += ["*SOLID SECTION,ELSET=ALL,MATERIAL=RUBBER", "*STEP,NLGEOM"]
    if is_tight:
        lines += ["*CONTROLS,PARAMETERS=FIELD", "1e-8"]
    lines += [f"*STATIC,SOLVER={solver}", "1.,1.", "*BOUNDARY", "xmin,1,3", "xmax,2,3"]
    lines += ["xmax,1,1,0.5", "*NODE PRINT,NSET=xmax,TOTALS=ONLY", "RF", "*END STEP"]
    return "\n".join([*lines, ""])


def timed_peer(command: list[str], deck: str | None, limit: float) -> tuple[float, float | None]:
    """Return the seconds and the pull, which is None if the peer was stopped."""
    threads = {"OMP_NUM_THREADS": str(os.cpu_count())}  # without which ccx uses one core
    with tempfile.TemporaryDirectory() as folder:
        if deck:
            Path(folder, "job.inp").write_text(deck)
        started = time.perf_counter()
        try:
            printed = subprocess.check_output(
                command, cwd=folder, env=threads | dict(os.environ), timeout=limit, text=True
            )
        except subprocess.TimeoutExpired:
            return limit, None
        seconds = time.perf_counter() - started
        words = Path(folder, "job.dat").read_text().split()[-3:] if deck else printed.split()
    return seconds, float(words[0])


def report(cells: int = 31) -> list[bool]:
    from processes import seamline_run
    from reporting import at_most, table

    here = Path(__file__).resolve()
    sizes = [
        f"--set=subdomain.{name}.mesh.cells={[count] * 3}"
        for name, count in (("Left", cells), ("Right", cells + 1))
    ]
    ours = seamline_run(here.with_name("cubes.toml"), *sizes)
    pull = ours.output["reactions"]["Right"]["xmax"][0]
    peers: dict[str, tuple[list[str], str | None]] = {}
    solver = "pardiso" if find_spec("pypardiso") else "superlu"
    peers[f"FElupe, {solver}"] = [sys.executable, str(here), str(cells), "--felupe", solver], None
    for name, options in CALCULIX.items() if shutil.which("ccx") else ():
        peers[f"CalculiX, {name}"] = ["ccx", "job"], calculix_deck(cells, *options)
    rows = [["seamline", ours.seconds, pull]]
    for name, (command, deck) in peers.items():
        seconds, theirs = timed_peer(command, deck, PATIENCE * ours.seconds)
        is_same = theirs is None or np.isclose(theirs, pull, rtol=0.1 if deck else 0.01)
        assert is_same, f"{name} solved another problem: {theirs} against {pull}"
        rows.append([name, seconds, "stopped" if theirs is None else theirs])
    table([f"whole process, {cells} cells", "seconds", "pull"], rows)
    fastest = min(seconds for _, seconds, _ in rows[1:])
    return [
        at_most("seamline / the fastest undivided solver", ours.seconds / fastest, 1.0),
        at_most("peak memory, GB", ours.gigabytes, 8),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", type=int, nargs="?", default=31)
    parser.add_argument("--felupe", choices=["pardiso", "superlu"], help="run this peer alone")
    arguments = parser.parse_args()
    if arguments.felupe:
        print(solve_with_felupe(arguments.cells, arguments.felupe))
    else:
        report(arguments.cells)
