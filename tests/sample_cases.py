"""Cases as dictionaries, and the command line as a user calls it."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from seamline.studies.paper.block import stretched_block

SEAMLINE = [sys.executable, "-m", "seamline"]
PRECICE = pytest.param("precice", marks=pytest.mark.precice)
REMOTE_ENGINES = ["processes", PRECICE]
ENGINES = ["embedded", *REMOTE_ENGINES]
LATERAL_STRETCH = 0.8619968448335  # of the paper's block, from P22 = 0


def chain(count):
    return [
        {"dirichlet": f"P{number}.xmax", "neumann": f"P{number + 1}.xmin"}
        for number in range(1, count)
    ]


def blocks(count, cells=(4, 6), length=2.0, pull=1.0, clamped=False, moduli=None, **coupling):
    """The paper's block in equal strips."""
    names = [f"P{index + 1}" for index in range(count)]
    motion = {"x": pull, "y": 0.0} if clamped else {"x": pull}
    return stretched_block(names, length, cells, motion, moduli, **coupling)


def rods(count, left=0.0, right=1.0, **coupling):
    """Heat conduction on (0, count), a unit of length a piece."""
    subdomains = {
        f"P{index + 1}": {
            "physics": "diffusion",
            "material": {"conductivity": 1.0},
            "mesh": {"box": [[index], [index + 1]], "cells": [4]},
            "boundary": {},
        }
        for index in range(count)
    }
    subdomains["P1"]["boundary"]["xmin"] = {"temperature": left}
    subdomains[f"P{count}"]["boundary"]["xmax"] = {"temperature": right}
    return {"coupling": coupling, "subdomain": subdomains, "interface": chain(count)}


def bars(count, options=None, **coupling):
    """Unit springs of the user's class, pulled by 1: interface k moves by k / count."""
    subdomains = {
        f"P{number}": {
            "solver": "spring_solver:Bar",
            "options": {"start": number - 1.0, "support": float(number == count)}
            | (options or {}).get(f"P{number}", {}),
        }
        for number in range(1, count + 1)
    }
    interfaces = [
        {"dirichlet": f"P{number}.right", "neumann": f"P{number + 1}.left"}
        for number in range(1, count)
    ]
    return {"coupling": coupling, "subdomain": subdomains, "interface": interfaces}


def interface_vector(result):
    return np.concatenate([values.ravel() for values in result.interface_values.values()])


def write_case(folder, tables):
    folder.mkdir(parents=True, exist_ok=True)
    lines = [f"{key} = {_toml(value)}" for key, value in tables.items()]
    (folder / "case.toml").write_text("\n".join(lines), encoding="utf-8")
    shutil.copy(Path(__file__).with_name("spring_solver.py"), folder)
    return folder


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def start(*arguments, cwd, prefix=(), **options):
    command = [*prefix, *SEAMLINE, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=cwd, text=True, **pipes, **options)


def finish(process, timeout=120):
    try:
        output, errors = process.communicate(timeout=timeout)
    finally:
        process.kill()
    assert "Traceback" not in errors, errors
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def command(*arguments, cwd, **options):
    return finish(start(*arguments, cwd=cwd, **options))


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
