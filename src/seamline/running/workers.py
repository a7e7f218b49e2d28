"""Which subdomains each participant hosts."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from seamline.coupling.topology.roles import natural
from seamline.engines.cores import usable_cores
from seamline.errors import InputError
from seamline.running.model import Model

MAX_PROCESSES = 256


def participant_name(subdomains: Sequence[str]) -> str:
    """P1+249 hosts P1 and 249 more. No subdomain's name has a plus."""
    return subdomains[0] if len(subdomains) == 1 else f"{subdomains[0]}+{len(subdomains) - 1}"


def chosen(model: Model, patterns: Sequence[str]) -> list[str]:
    """The subdomains that these names, or patterns such as Beam1*, stand for."""
    found: set[str] = set()
    for pattern in patterns:
        is_plain = pattern in model.tables
        matches = [pattern] if is_plain else [n for n in model.tables if fnmatchcase(n, pattern)]
        if not matches:
            model.require_member(pattern)
        found.update(matches)
    return sorted(found, key=natural)


def shared_out(model: Model, workers: int | None) -> dict[str, list[str]]:
    """Equal runs of names in their natural order, which keeps most neighbours together."""
    names = sorted(model.tables, key=natural)
    usual = len(names) if len(names) <= MAX_PROCESSES else min(usable_cores(), MAX_PROCESSES)
    count = min(workers or usual, len(names))
    shares = (names[len(names) * n // count : len(names) * (n + 1) // count] for n in range(count))
    return {participant_name(share): share for share in shares}


def require_workers(workers: int | None, engine: str) -> None:
    if workers is not None and not 1 <= workers <= MAX_PROCESSES:
        raise InputError(f"--workers must be from 1 to {MAX_PROCESSES}, not {workers}.")
    if workers and engine == "embedded":
        raise InputError("--workers needs the processes or the precice engine. Choose one of them.")
