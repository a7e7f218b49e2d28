"""Two cores against one, and a thousand subdomains in four participants."""

import json
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from processes import Timed, seamline_run
from reporting import at_most, table

from seamline.engines.cores import ONE_THREAD, THREAD_VARIABLES
from seamline.engines.precice import library

PAIRS = {
    "250 x 250": ("stretch-2d", [250, 250]),
    "18 x 18 x 18": (Path(__file__).with_name("cubes.toml").absolute(), [18, 18, 18]),
}
CHAIN = """
coupling = {{ accelerator = "auto:tangents=false", sweep = "{sweep}" }}
[subdomain.Strip]
physics = "diffusion"
material = {{ conductivity = 1.0 }}
mesh = {{ box = [[0.0, 0.0], [{count}.0, 1.0]], cells = [{columns}, 6] }}
boundary.xmin = {{ temperature = "y" }}
boundary.xmax = {{ temperature = 1.0 }}
split = {count}
"""


def run_on(case: object, options: list[str], cores: set[int]) -> Timed:
    """A process gets the cores of the thread that starts it."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        return seamline_run(case, *options)
    finally:
        os.sched_setaffinity(0, allowed)


def report_cores(repeats: int = 5) -> list[bool]:
    for variable in THREAD_VARIABLES:
        os.environ.pop(variable, None)
    cores, rows = sorted(os.sched_getaffinity(0))[:2], []
    first, second = cores[0], cores[-1]
    for name, (case, cells) in PAIRS.items():
        sizes = [
            f"--set=subdomain.{side}.mesh.cells={json.dumps(cells)}" for side in ("Left", "Right")
        ]
        run = partial(run_on, case, ["--accelerator=auto", *sizes])
        alone, shared, twins = [], [], []
        for _ in range(repeats):
            alone.append(run({first}))
            shared.append(run({first, second}))
            with ThreadPoolExecutor(2) as pool:  # what a perfect split of the work would meet
                twins += pool.map(run, [{first}, {second}])
        one, two, twin = (median(t.seconds for t in runs) for runs in (alone, shared, twins))
        residuals = {timed.output["residual"] for timed in alone + shared}
        rows.append([name, one, two, two / one, twin / (2 * one), len(residuals) == 1])
    columns = ["one core, s", "two, s", "ratio", "the machine's best", "same bits"]
    table(["cells of each subdomain", *columns], rows)
    return [at_most(f"two cores / one, {row[0]}", row[3], 0.65) for row in rows]


def chain(count: int, sweep: str, *options: str) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "chain.toml")
        case.write_text(CHAIN.format(count=count, columns=3 * count, sweep=sweep))
        return seamline_run(case, *options)


def report_workers(sweeps: tuple[str, ...] = ("two-colour", "serial")) -> list[bool]:
    os.environ.update(ONE_THREAD)  # BLAS rounds long sums differently on two threads
    engine = "precice" if library.is_installed() else "processes"
    rows = []
    for sweep in sweeps:
        small, large = (chain(n, sweep, f"--engine={engine}", "--workers=4") for n in (100, 1000))
        embedded = chain(1000, sweep)
        same = all(large.output[key] == embedded.output[key] for key in ("solves", "residual"))
        rows.append(
            [sweep, small.seconds, large.seconds, embedded.seconds, large.output["solves"], same]
        )
    columns = [f"100 on {engine}, s", "1,000, s", "1,000 embedded, s", "solves", "same iterates"]
    table(["sweep", *columns], rows)
    return [at_most(f"1,000 / 100, {r[0]}", r[2] / r[1], 12) and r[5] for r in rows]
