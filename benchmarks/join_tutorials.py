"""seamline in place of a solver of two of preCICE's tutorials, on their own XML.

Usage: python benchmarks/join_tutorials.py TUTORIALS [--nutils PYTHON] [--fenics PYTHON]
                                           [--fluid PYTHON] [--ccx] [--windows N] [--only TEXT]
Each PYTHON is an interpreter with the requirements of the tutorial's solver: Nutils 7 for heat,
FEniCS with its adapter, and Nutils 6 for the flap's fluid. The tutorials run in copies, which
are unchanged unless --windows ends them early.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import meshio
import numpy as np

TIMEOUT = 3600
EXACT = "1 + x^2 + 3*y^2 + 1.2*t"
HEAT = """
[steps]
kind = "time"
size = {size}
end = 1.0

[subdomain.Plate]
physics = "diffusion"
material = {{ conductivity = 1.0, capacity = 1.0 }}
mesh = {{ box = {box}, cells = [{cells}, {cells}], element = "quadrilateral" }}
source = -6.8
initial.temperature = "{exact}"
boundary.ymin.temperature = "{exact}"
boundary.ymax.temperature = "{exact}"
boundary.{outer}.temperature = "{exact}"

[[exchange]]
sides = ["Plate.{inner}"]
mesh = "{name}-Mesh"
read = "{read}"
write = "{write}"
sign = -1
location = "{location}"
"""
SIDES = {
    "Dirichlet": {"box": [[0, 0], [1, 1]], "outer": "xmin", "inner": "xmax"}
    | {"read": "Temperature", "write": "Heat-Flux"},
    "Neumann": {"box": [[1, 0], [2, 1]], "outer": "xmax", "inner": "xmin"}
    | {"read": "Heat-Flux", "write": "Temperature"},
}
# The mesh, the step and the vertices of the solver that is replaced.
LIKE = {
    "nutils": {"cells": 9, "size": 0.1, "location": "gauss-points"},
    "fenics": {"cells": 11, "size": 0.01, "location": "nodes"},
}
FLAP_EXCHANGE = """
[[exchange]]
sides = {sides}
mesh = "Solid-Mesh"
read = "Force"
write = "Displacement"
"""
FLAP = """
[subdomain.Flap]
physics = "linear-elastic"
material = { young = 4e6, poisson = 0.3, density = 3e3 }
mesh = { box = [[-0.05, 0.0], [0.05, 1.0]], cells = [4, 26], order = 2 }
boundary.ymin.displacement = 0
""" + FLAP_EXCHANGE.format(sides='["Flap.xmin", "Flap.ymax", "Flap.xmax"]')
DECK = """
[subdomain.Flap]
solver = "calculix"
deck = "../solid-calculix/flap.inp"
""" + FLAP_EXCHANGE.format(sides='["Flap.Nsurface"]')


def copy_of(name: str, options: argparse.Namespace, scratch: Path) -> Path:
    folder = shutil.copytree(options.tutorials / name, Path(tempfile.mkdtemp(dir=scratch)) / name)
    if options.windows:
        xml = folder / "precice-config.xml"
        end = f'<max-time-windows value="{options.windows}" /><max-time '
        xml.write_text(xml.read_text().replace("<max-time ", end))
    return folder


def joining(folder: Path, name: str, case: str) -> tuple[Path, list[str]]:
    place = folder / "seamline"
    place.mkdir()
    (place / "case.toml").write_text(case)
    arguments = [".", "../precice-config.xml", name, "--out", "out"]
    return place, [sys.executable, "-m", "seamline", "join", *arguments]


def run_together(*participants: tuple[Path, list[str]]) -> None:
    started = []
    try:
        for place, command in participants:
            with (place / "log").open("w") as log:
                started.append(subprocess.Popen(command, cwd=place, stdout=log, stderr=log))
        for _ in range(TIMEOUT):
            for (place, _), process in zip(participants, started, strict=True):
                if process.poll():
                    sys.exit(f"{place.name} failed:\n{(place / 'log').read_text()[-1500:]}")
            running = [process for process in started if process.returncode is None]
            if not running:
                return
            with suppress(subprocess.TimeoutExpired):
                running[0].wait(1)
        sys.exit("the run took too long")
    finally:
        for process in started:
            process.kill()


def iteration_counts(place: Path, name: str) -> np.ndarray:
    return np.loadtxt(place / f"precice-{name}-iterations.log", skiprows=1, ndmin=2)[:, 2]


def iterations(place: Path, name: str) -> str:
    counts = iteration_counts(place, name)
    return f"{counts.mean():.1f} iterations in each of {len(counts)} windows"


def heat_error(place: Path, name: str) -> str:
    """The largest nodal error at the end; FEniCS prints a relative one in L2 instead."""
    if place.name.endswith("fenics"):
        errors = re.findall(r"L2 error on domain = (\S+)", (place / "log").read_text())
        return f"{float(errors[-1]):.1e} (L2)"
    windows = len(iteration_counts(place, name))
    if place.name == "seamline":
        mesh = meshio.read(place / "out/Plate.vtu")
        points, values = mesh.points, mesh.point_data["temperature"]
    else:  # meshio cannot read these files
        raw = (place / f"{name}-{windows}.vtk").read_bytes()
        head = re.search(rb"POINTS (\d+) double\n", raw)
        count, start = int(head[1]), re.search(rb"Temperature.*\nLOOKUP.*\n", raw).end()
        points = np.frombuffer(raw, ">f8", 3 * count, head.end()).reshape(-1, 3)
        values = np.frombuffer(raw, ">f8", count, start)
    x, y = points.T[:2]
    return f"{np.abs(values - (1 + x**2 + 3 * y**2 + 0.12 * windows)).max():.1e}"


def heat(folder: Path, solver: str, python: str, replaced: str | None) -> str:
    pair = {}
    for name, side in SIDES.items():
        script = ["heat.py"] if solver == "nutils" else ["../solver-fenics/heat.py", name]
        case = HEAT.format(name=name, exact=EXACT, **side, **LIKE[solver])
        native = folder / f"{name.lower()}-{solver}", [python, *script]
        pair[name] = joining(folder, name, case) if name == replaced else native
    run_together(*pair.values())
    errors = ", ".join(f"{name} {heat_error(place, name)}" for name, (place, _) in pair.items())
    return f"errors: {errors}; {iterations(pair['Neumann'][0], 'Neumann')}"


def flap(folder: Path, fluid: list[str], solid: str, fenics: str) -> tuple[np.ndarray, str]:
    """The tip's motion along x, at each window."""
    if solid == "fenics":
        place, command = folder / "solid-fenics", [fenics, "solid.py"]
    else:
        place, command = joining(folder, "Solid", DECK if solid == "ccx" else FLAP)
    kind = "fluid-fake" if fluid[-1] == "fake.py" else "fluid-nutils"
    run_together((folder / kind, fluid), (place, command))
    tip = np.loadtxt(place / "precice-Solid-watchpoint-Flap-Tip.log", skiprows=1)[:, 3]
    return tip, iterations(place, "Solid")


def compare_flaps(options: argparse.Namespace, scratch: Path) -> None:
    fluids = {"fake": [sys.executable, "fake.py"], "nutils": [options.fluid, "fluid.py"]}
    rivals = [solid for solid in ("fenics", "ccx") if getattr(options, solid)]
    for kind, fluid in fluids.items():
        title, tips = f"flap, {kind} fluid", {}
        for solid in ("built-in", *rivals) if fluid[0] and options.only in title else ():
            folder = copy_of("perpendicular-flap", options, scratch)
            tips[solid], work = flap(folder, fluid, solid, options.fenics)
            gap = np.abs(tips[solid] - tips["built-in"]).max() / np.abs(tips["built-in"]).max()
            apart = f", at most {gap:.2%} from the built-in" if solid != "built-in" else ""
            print(f"{title}: {solid} ends at {tips[solid][-1]:.5g}{apart}; {work}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tutorials", type=Path)
    for option in ("--nutils", "--fenics", "--fluid"):
        parser.add_argument(option, metavar="PYTHON")
    parser.add_argument("--ccx", action="store_true")
    parser.add_argument("--windows", type=int)
    parser.add_argument("--only", default="", help="Run the lines that contain this text.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NUTILS_OUTROOTDIR"] = scratch  # its logs would go to the home folder
        for solver in filter(lambda solver: getattr(options, solver), LIKE):
            for replaced in (None, *SIDES):
                title = f"heat, {solver}, {f'seamline as {replaced}' if replaced else 'alone'}"
                if options.only in title:
                    folder = copy_of("partitioned-heat-conduction", options, Path(scratch))
                    outcome = heat(folder, solver, getattr(options, solver), replaced)
                    print(f"{title}: {outcome}", flush=True)
        compare_flaps(options, Path(scratch))


if __name__ == "__main__":
    main()
