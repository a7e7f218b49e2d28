"""Measure seamline and its peers, and judge each target."""

import argparse
import platform
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import black_boxes
import file_adapter
import many_subdomains
import parallel
import scaling
import solver_calls
import transfer
import undivided_cubes
import update_cost
import wall_time
from reporting import at_most, table

from seamline.engines.cores import usable_cores
from seamline.engines.precice import library


def report_file_adapter() -> list[bool]:
    overheads = file_adapter.measure().items()
    return [at_most(name, overhead, file_adapter.TARGET_MS) for name, overhead in overheads]


def report_transfer() -> list[bool]:
    table(["figure", "value"], transfer.measure().items())
    return []


def report_tube(checkout: Path | None) -> list[bool]:
    if checkout is None:
        print("not run: it needs --tutorials")
        return []
    import tutorials

    figures = tutorials.measure(checkout)
    table(["figure", "value"], figures.items())
    return [at_most("iterations a window", figures["auto"], 5.2)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="all by default")
    parser.add_argument("--tutorials", type=Path, help="a checkout of precice/tutorials")
    arguments = parser.parse_args()
    parts = {
        "calls": solver_calls.report,
        "black-boxes": black_boxes.report,
        "peers": wall_time.report_peers,
        "engines": wall_time.report_engines,
        "scaling": scaling.report_2d,
        "chains": many_subdomains.report_chains,
        "grids": many_subdomains.report_grids,
        "cores": parallel.report_cores,
        "workers": parallel.report_workers,
        "3d": undivided_cubes.report,
        "update": update_cost.report,
        "file-adapter": report_file_adapter,
        "transfer": report_transfer,
        "tube": partial(report_tube, arguments.tutorials),
    }
    if set(arguments.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    print(
        f"{usable_cores()} cores of {platform.machine()}, Python {platform.python_version()}, "
        f"libprecice {library.version() or 'not installed'}"
    )
    met = []
    for name in arguments.parts or parts:
        print(f"\n## {name}\n", flush=True)
        # A fresh process, as one that has grown would count towards its children's peak memory.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            met += pool.submit(parts[name]).result()
    print(f"\n{sum(met)} of {len(met)} targets met")


if __name__ == "__main__":
    main()
