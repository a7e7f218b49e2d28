"""The processor time of a pair of CalculiX decks: against one undivided job, and by its steps."""

import argparse
import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

from reporting import at_most, table

CASE = """
[subdomain.A]
solver = "calculix"
deck = "a.inp"

[subdomain.B]
solver = "calculix"
deck = "b.inp"

[[interface]]
sides = ["A.seam", "B.seam"]
"""
CORNERS = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]


def cantilever(first: int, last: int, half: int, across: int, procedure: str, load: str) -> str:
    """Write the cells from ``first`` to ``last`` of a steel bar that is ``2 * half`` long."""

    def node(x: int, y: int, z: int) -> int:
        return 1 + ((x - first) * (across + 1) + y) * (across + 1) + z

    section = list(product(range(across + 1), repeat=2))
    lines = ["*NODE,NSET=ALL"]
    lines += [
        f"{node(x, *at)},{x},{at[0]},{at[1]}" for x in range(first, last + 1) for at in section
    ]
    lines.append("*ELEMENT,TYPE=C3D8,ELSET=BODY")
    for number, (x, y, z) in enumerate(product(range(first, last), *[range(across)] * 2), 1):
        lines.append(
            ",".join(map(str, [number, *(node(x + a, y + b, z + c) for a, b, c in CORNERS)]))
        )
    for name, x in (("ROOT", 0), ("SEAM", half), ("TIP", 2 * half)):
        if first <= x <= last:
            lines += [f"*NSET,NSET={name}", *(str(node(x, *at)) for at in section)]
    lines.append("*MATERIAL,NAME=STEEL\n*ELASTIC\n210000,0.3\n*DENSITY\n7.8e-9")
    lines += ["*SOLID SECTION,ELSET=BODY,MATERIAL=STEEL", "*STEP,INC=10000", procedure]
    lines += ["*BOUNDARY\nROOT,1,3"] if first == 0 else []
    lines += ["*CLOAD\nTIP,3,1."] if last == 2 * half and load == "tip" else []
    lines += ["*DLOAD\nBODY,GRAV,9810,0,0,-1"] if load == "weight" else []
    return "\n".join([*lines, "*NODE FILE\nU\n*EL FILE\nS\n*END STEP\n"])


def seconds(command: list[str], folder: Path) -> float:
    before = os.times()
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def coupled(folder: Path, half: int, *model: object) -> float:
    (folder / "case.toml").write_text(CASE)
    (folder / "a.inp").write_text(cantilever(0, half, half, *model))
    (folder / "b.inp").write_text(cantilever(half, 2 * half, half, *model))
    return seconds([sys.executable, "-m", "seamline", "run", "case.toml", "--out", "out"], folder)


def linear(folder: Path, half: int, across: int, load: str) -> tuple[str, str, float, float, float]:
    (folder / "whole.inp").write_text(cantilever(0, 2 * half, half, across, "*STATIC", load))
    whole, pair = seconds(["ccx", "whole"], folder), coupled(folder, half, across, "*STATIC", load)
    return f"{half} x {across} x {across}", load, whole, pair, pair / whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="linear, dynamic; both by default")
    parts = parser.parse_args().parts or ["linear", "dynamic"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if "linear" in parts:
            rows = [linear(folder, 26, 15, load) for load in ("tip", "weight")]
            table(["cells a side", "load", "undivided, s", "coupled, s", "ratio"], rows)
            at_most("linear pair over one undivided job", max(row[-1] for row in rows), 3)
        if "dynamic" in parts:
            procedures = {n: f"*DYNAMIC,DIRECT\n1e-6,{n * 1e-6}" for n in (25, 50)}
            times = {n: coupled(folder, 8, 3, text, "tip") for n, text in procedures.items()}
            table(["steps", "coupled, s"], times.items())
            at_most("twice the dynamic steps", times[50] / times[25], 2.3)


if __name__ == "__main__":
    main()
