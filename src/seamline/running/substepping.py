"""The key ``substeps`` of a subdomain's table."""

from typing import Any, cast

from seamline.acceleration import Spec
from seamline.coupling.subdomain import Restartable, Subdomain
from seamline.errors import InputError
from seamline.schema import Placement


def substeps_of(table: Any) -> int:
    substeps = getattr(table, "substeps", None)
    return substeps.count if substeps else 1


def with_substeps(subdomain: Subdomain, table: Any, placement: Placement, spec: Spec) -> Subdomain:
    if (count := substeps_of(table)) == 1:
        return subdomain
    from seamline.coupling.substeps.subdomain import SchemeName, Substepped

    key = f"subdomain.{placement.name}.substeps"
    if placement.stepping == "steady":
        raise InputError(f"{key}: a steady case has no steps to divide. Add [steps], or remove it.")
    if not isinstance(subdomain, Restartable):
        raise InputError(
            f"{key}: every iteration takes the substeps again, so the subdomain must be able to "
            "save and load its state. Teach it that, or remove substeps."
        )
    scheme = "static" if placement.stepping == "load" else table.substeps.scheme
    responds = spec.name == "newton" or dict(spec.options).get("tangents") is True
    return Substepped(subdomain, count, cast(SchemeName | None, scheme), responds)
