"""The extreme values of a solution, and where they are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import Field

# Other point data, such as a stress tensor or node numbers, has no one size worth reporting.
DERIVED = {"von_mises": "von Mises stress", "heat_flux": "heat flux"}


@dataclass(frozen=True)
class Peak:
    """The largest or smallest nodal value of a quantity; of a vector, its largest magnitude."""

    quantity: str
    extreme: str
    """largest or smallest."""
    value: float
    subdomain: str
    point: list[float]
    """Undeformed."""

    @property
    def label(self) -> str:
        return f"{self.extreme} {spelled_out(self.quantity)}"


def spelled_out(quantity: str) -> str:
    return DERIVED.get(quantity, quantity)


def find_peaks(fields: Mapping[str, Field]) -> list[Peak]:
    best: dict[tuple[str, str], Peak] = {}
    for subdomain, field in fields.items():
        for quantity, extreme, levels in _quantities(field):
            sign = 1 if extreme == "largest" else -1
            node, known = np.argmax(sign * levels), best.get((quantity, extreme))
            value, point = float(levels[node]), np.ravel(field.points[node]).astype(float).tolist()
            if np.isfinite(value) and (not known or sign * value > sign * known.value):
                best[quantity, extreme] = Peak(quantity, extreme, value, subdomain, point)
    return list(best.values())


def _quantities(field: Field) -> Iterator[tuple[str, str, Array]]:
    derived = {name: field.point_data[name] for name in DERIVED if name in field.point_data}
    for name, values in {field.name: field.values, **derived}.items() if len(field.points) else ():
        columns = np.reshape(values, (len(field.points), -1))
        if columns.shape[1] == 1 and name not in ("displacement", *DERIVED):
            yield name, "largest", columns[:, 0]
            yield name, "smallest", columns[:, 0]
        else:
            yield name, "largest", np.hypot.reduce(np.abs(columns), axis=1)
