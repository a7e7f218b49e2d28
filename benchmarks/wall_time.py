"""stretch-2d against undivided solves, and on each engine."""

import compileall
from pathlib import Path
from statistics import median

from processes import python, seamline_run
from reporting import at_most, table

import seamline
from seamline.engines.precice import library

REPEATS = 7
LATERAL_STRETCH = 0.8619968448335
PEERS = {"FElupe": "undivided_felupe.py", "scikit-fem": "undivided_skfem.py"}


def report_peers() -> list[bool]:
    compileall.compile_dir(seamline.__path__[0], quiet=1)  # as pip does for the peers
    seconds: dict[str, list[float]] = {name: [] for name in ("seamline", *PEERS)}
    for _ in range(REPEATS):  # interleaved, so that all see the same machine
        seconds["seamline"].append(seamline_run("stretch-2d", "--accelerator", "auto").seconds)
        for name, script in PEERS.items():
            timed = python(Path(__file__).resolve().with_name(script))
            assert abs(timed.output - LATERAL_STRETCH) < 1e-6, f"{name} solved another problem"
            seconds[name].append(timed.seconds)
    table(
        ["whole process", "median, s", "fastest, s"],
        ([name, median(times), min(times)] for name, times in seconds.items()),
    )
    ratio = median(seconds["seamline"]) / median(seconds["FElupe"])
    return [at_most("seamline / FElupe", ratio, 0.55)]


def report_engines() -> list[bool]:
    engines = ["embedded", "processes"] + ["precice"] * library.is_installed()
    seconds = {spec: {engine: [] for engine in engines} for spec in ("aitken", "auto")}
    for _ in range(REPEATS):
        for spec, times in seconds.items():
            for engine in engines:
                timed = seamline_run("stretch-2d", "--accelerator", spec, "--engine", engine)
                times[engine].append(timed.output["seconds"])
    table(
        ["after start-up, s", *engines],
        ([spec, *map(median, times.values())] for spec, times in seconds.items()),
    )
    return [
        at_most(
            f"{engine} / embedded, {spec}", median(times[engine]) / median(times["embedded"]), 1.15
        )
        for spec, times in seconds.items()
        for engine in engines[1:]
    ]
