"""preCICE's tutorials: which have a route, and their iterations against default IQN-ILS.

Usage: python benchmarks/tutorials.py PATH_OF_A_TUTORIALS_CHECKOUT [--fenics VENV] [--nutils VENV]
The checkout is only read. In the copies the solvers are unchanged; their run.sh lose the lines
that install packages, and long cases are cut to fewer windows.
"""

import argparse
import csv
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from seamline.errors import InputError
from seamline.precice import rewrite_config
from seamline.studies.precice_case.comparison import compare_case

BASELINE = "precice-iqn-ils"
SHORT_RUNS = (3, 5, 10, 20)


class Setup(NamedTuple):
    tutorial: str
    needs: str
    participants: str
    windows: int


SETUPS = {
    "tube-cpp": Setup("elastic-tube-1d", "cmake", "Fluid=fluid-cpp Solid=solid-cpp", 100),
    "tube-python": Setup("elastic-tube-1d", "", "Fluid=fluid-python Solid=solid-python", 20),
    **{
        name: Setup(name, "", "Mass-Left=mass-left-python Mass-Right=mass-right-python", 100)
        for name in ("oscillator", "oscillator-overlap")
    },
    "circuit": Setup("resonant-circuit", "", "Coil=coil-python Capacitor=capacitor-python", 10),
    **{
        f"heat{variant}-{code}": Setup(
            f"partitioned-heat-conduction{variant}",
            code,
            f"Dirichlet=dirichlet-{code} Neumann=neumann-{code}",
            5 if variant else 3,
        )
        for variant, code in [
            *(("", "fenics"), ("", "nutils"), ("-complex", "fenics"), ("-direct", "nutils"))
        ]
    },
    "heat-overlap-fenics": Setup(
        "partitioned-heat-conduction-overlap", "fenics", "Left=left-fenics Right=right-fenics", 5
    ),
    "diffusion-fenics": Setup(
        "volume-coupled-diffusion", "fenics", "Source=source-fenics Drain=drain-fenics", 10
    ),
    "flap-fenics": Setup("perpendicular-flap", "fenics", "Fluid=fluid-fake Solid=solid-fenics", 5),
}


def routes(tutorials: Path) -> dict[str, list[str]]:
    """For each implicit configuration, the routes whose copy precice-config-validate accepts."""
    found: dict[str, list[str]] = {}
    for source in sorted(tutorials.glob("*/precice-config.xml")):
        if not re.search(r"<coupling-scheme:(\w+-implicit|multi)", source.read_text()):
            continue
        found[source.parent.name] = []
        for route in ("precice-run", "action"):
            with tempfile.TemporaryDirectory() as folder:
                try:
                    copy = rewrite_config(
                        source, Path(folder, "copy.xml"), action=route == "action", serial=True
                    )
                except InputError:
                    continue
                check = ["precice-config-validate", copy]
                subprocess.run(check, cwd=folder, check=True, capture_output=True)
                found[source.parent.name].append(route)
    return found


def prepare(tutorials: Path, setup: Setup, environment: Path, work: Path) -> Path:
    shutil.copytree(tutorials / "tools", work / "tools", symlinks=True, dirs_exist_ok=True)
    case = Path(shutil.copytree(tutorials / setup.tutorial, work / setup.tutorial))
    config = case / "precice-config.xml"
    limit = f'<max-time-windows value="{setup.windows}" /><time-window-size'
    config.write_text(config.read_text().replace("<time-window-size", limit))
    settings = f"export MPLBACKEND=agg PATH={shlex.quote(str(environment / 'bin'))}:$PATH\n"
    for participant in setup.participants.split():
        folder = case / participant.partition("=")[2]
        first, *lines = (folder / "run.sh").read_text().splitlines(keepends=True)
        kept = [line for line in lines if not re.search(r"\bvenv\b|pip3? install", line)]
        (folder / "run.sh").write_text("".join([first, settings, *kept]))
        if setup.needs == "cmake":  # once, and not in every run
            for command in (["-S", ".", "-B", "build"], ["--build", "build"]):
                subprocess.run(["cmake", *command], cwd=folder, check=True, capture_output=True)
    return case


def compare(case: Path, setup: Setup, out: Path) -> dict[str, float]:
    """Iterations a window, and auto's worst ratio to IQN-ILS if the run were cut short."""
    _, summary = compare_case(case, setup.participants.split(), [BASELINE, "auto"], out, 900)
    for run in summary["runs"]:
        if run["message"]:
            print(f"{case.name}, {run['accelerator']}: {run['message']}", file=sys.stderr)
    if len(summary["runs"]) < 3 or summary["runs"][2]["status"] != "converged":
        return {}
    with (out / "histories.csv").open() as file:
        rows = list(csv.DictReader(file))
    theirs, ours = (
        [int(row["iterations"]) for row in rows if row["accelerator"] == name]
        for name in (BASELINE, "auto")
    )
    own, baseline, auto = (run["per_window"] or float("nan") for run in summary["runs"])
    lengths = [n for n in (*SHORT_RUNS, len(ours)) if n <= len(theirs)]
    return {
        "own": own,
        "iqn_ils": baseline,
        "auto": auto,
        "worst_ratio": max((sum(ours[:n]) / sum(theirs[:n]) for n in lengths), default=0.0),
        "difference": summary["runs"][2]["difference"],
    }


def measure(tutorials: Path) -> dict[str, float]:
    """The elastic tube, with its two C++ solvers."""
    with tempfile.TemporaryDirectory() as folder:
        case = prepare(Path(tutorials), SETUPS["tube-cpp"], Path(sys.prefix), Path(folder))
        return compare(case, SETUPS["tube-cpp"], Path(folder, "out"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tutorials", type=Path, help="a checkout of precice/tutorials")
    parser.add_argument("--fenics", type=Path, help="an environment with fenicsprecice")
    parser.add_argument("--nutils", type=Path, help="an environment with Nutils 7 and pyprecice")
    parser.add_argument("--only", nargs="+", choices=["routes", *SETUPS])
    parser.add_argument("--keep", type=Path, help="a new folder for the runs and their reports")
    arguments = parser.parse_args()
    if not (arguments.tutorials / "elastic-tube-1d").is_dir():
        parser.error(f"{arguments.tutorials} has no folder elastic-tube-1d")
    chosen = arguments.only or ["routes", *SETUPS]
    if "routes" in chosen:
        found = routes(arguments.tutorials)
        for name, names in found.items():
            print(f"{name:46} {', '.join(names) or 'no route'}")
        print(f"{sum(map(bool, found.values()))} of {len(found)} have a route")
    for name, setup in SETUPS.items():
        environment = vars(arguments).get(setup.needs, Path(sys.prefix))
        if name in chosen and environment:
            with tempfile.TemporaryDirectory() as folder:
                work = (arguments.keep or Path(folder)) / name
                case = prepare(arguments.tutorials, setup, environment.absolute(), work)
                figures = compare(case, setup, work / "out")
            print(f"{name:22}", *(f"{key} {value:.3g} " for key, value in figures.items()))


if __name__ == "__main__":
    main()
