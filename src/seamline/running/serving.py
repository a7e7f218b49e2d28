"""Building the subdomains that a process hosts."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from seamline.acceleration import Spec
from seamline.case.tables import SubdomainTable
from seamline.coupling.guard import blamed_on
from seamline.coupling.messaging.server import Server
from seamline.coupling.subdomain import Closable
from seamline.running.substepping import with_substeps
from seamline.schema import Placement


@contextmanager
def served(
    tables: Mapping[Placement, SubdomainTable], searched: bool, spec: Spec
) -> Iterator[dict[str, Server]]:
    """Build subdomains, and close them whatever happens."""
    with ExitStack() as built:
        servers = {}
        for placement, table in tables.items():
            name = placement.name
            with blamed_on(name):
                subdomain = table.build(replace(placement, work_folder=_new(placement.work_folder)))
            if isinstance(subdomain, Closable):
                built.callback(subdomain.close)
            subdomain = with_substeps(subdomain, table, placement, spec)
            servers[name] = Server(name, subdomain, placement.sides, searched)
        yield servers


def _new(folder: Path) -> Path:
    """Whatever an earlier run or the user left stays where it is. No subdomain's name has a dot."""
    numbered = (folder.with_name(f"{folder.name}.{number}") for number in count(2))
    return next(path for path in chain([folder], numbered) if not os.path.lexists(path))
