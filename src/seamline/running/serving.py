"""Building the subdomains that a process hosts."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any

from seamline.acceleration import Spec
from seamline.case.tables import SubdomainTable
from seamline.coupling.guard import blamed_on
from seamline.coupling.messaging.server import Server
from seamline.coupling.subdomain import Closable
from seamline.engines.cores import usable_cores
from seamline.engines.host import THREADS, on_threads
from seamline.running.substepping import substeps_of, with_substeps
from seamline.schema import Placement

_PROGRAMS = ("file", "persistent", "calculix")
# A smaller body spends its time in Python, where threads only take turns.
_CELLS_FOR_A_THREAD = {1: math.inf, 2: 3000, 3: 500}
_MESH_BYTES_FOR_A_THREAD = 200_000


@contextmanager
def served(
    tables: Mapping[Placement, SubdomainTable], searched: bool, spec: Spec
) -> Iterator[dict[str, Server]]:
    """Build subdomains, and close them whatever happens."""
    with ExitStack() as built:
        servers, jobs = {}, {}
        for placement, table in tables.items():
            build = partial(_serve, table, placement, searched, spec, built)
            if _known_abilities(table, placement):
                jobs[placement.name] = build
            else:
                servers[placement.name] = build()
        servers |= on_threads(jobs, usable_cores())
        yield {placement.name: servers[placement.name] for placement in tables}


def _serve(
    table: SubdomainTable, placement: Placement, searched: bool, spec: Spec, built: ExitStack
) -> Server:
    with blamed_on(placement.name):
        subdomain = table.build(replace(placement, work_folder=_new(placement.work_folder)))
    if isinstance(subdomain, Closable):
        built.callback(subdomain.close)
    server = Server(
        placement.name, with_substeps(subdomain, table, placement, spec), placement.sides, searched
    )
    declared = [THREADS] if getattr(subdomain, "thread_safe", False) is True else []
    abilities = [*server.description.abilities, *_known_abilities(table, placement), *declared]
    server.description = replace(server.description, abilities=abilities)
    return server


def _known_abilities(table: Any, placement: Placement) -> list[str]:
    """They follow from the case alone, never from timings, so that every run takes one course."""
    solver = getattr(table, "solver", None)
    if solver == "scikit-fem" and _is_large(table, placement):
        return [THREADS, "prepare"] if substeps_of(table) == 1 else [THREADS]
    return [THREADS] if solver in _PROGRAMS else []


def _is_large(table: Any, placement: Placement) -> bool:
    mesh, pieces = table.mesh, table.piece.of if table.piece else 1
    share = 1 / pieces if isinstance(pieces, int) else 1
    if mesh.cells:
        cells = math.prod((mesh.order or 1) * along for along in mesh.cells)
        return bool(share * cells >= _CELLS_FOR_A_THREAD[len(mesh.cells)])
    path = placement.case_folder / mesh.file
    return bool(path.is_file() and share * path.stat().st_size >= _MESH_BYTES_FOR_A_THREAD)


def _new(folder: Path) -> Path:
    """Whatever an earlier run or the user left stays where it is. No subdomain's name has a dot."""
    numbered = (folder.with_name(f"{folder.name}.{number}") for number in count(2))
    return next(path for path in chain([folder], numbered) if not os.path.lexists(path))
