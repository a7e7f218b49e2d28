"""Defaults that the subdomains supply: their own steps, and a tolerance that their digits allow."""

from pathlib import Path
from typing import Any

from seamline.case.steps_table import StepsTable
from seamline.case.tables import CaseTables
from seamline.coupling.loop.criteria import Stopping
from seamline.coupling.steps import Schedule

_CUTBACKS = 5


def with_offers(tables: CaseTables, folder: Path) -> CaseTables:
    """Fill in what the case leaves open. The result states it, and so loads again the same."""
    update: dict[str, Any] = {}
    if "rel_tol" not in tables.coupling.model_fields_set:
        update["coupling"] = tables.coupling.model_copy(update={"rel_tol": default_rel_tol(tables)})
    if tables.steps is None:
        update["steps"] = _offered_steps(list(tables.subdomain.values()), folder)
    return tables.model_copy(update=update)


def default_rel_tol(tables: CaseTables) -> float:
    """Return the tightest tolerance that all subdomains can meet."""
    return max(getattr(table, "REL_TOL", Stopping.rel_tol) for table in tables.subdomain.values())


def steady_schedule(tables: CaseTables) -> Schedule:
    """Return the one step of a case without any. Decks alone can take it in parts if it fails."""
    are_decks = all(hasattr(table, "offered_steps") for table in tables.subdomain.values())
    return Schedule(max_cutbacks=_CUTBACKS if are_decks else 0)


def _offered_steps(tables: list[Any], folder: Path) -> StepsTable | None:
    asked = (table.offered_steps(folder) for table in tables if hasattr(table, "offered_steps"))
    offers = [offer for offer in asked if offer is not None]
    if not offers:
        return None
    from seamline.external.offers import agreed_times

    kind, times = agreed_times(offers)
    if kind == "load" and (len(times) == 1 or not all(map(_scales_its_loads, tables))):
        return None
    return StepsTable(kind=kind, times=times, max_cutbacks=_CUTBACKS)


def _scales_its_loads(table: Any) -> bool:
    """Another solver might apply its full load in each step, so it must be asked for by name."""
    is_ours = getattr(table, "solver", None) in ("scikit-fem", "calculix")
    return is_ours or "load" in (getattr(table, "steps", None) or ())
