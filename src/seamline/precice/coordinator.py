"""seamline's end of both routes: it joins the ranks' parts of the data, and drives the windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from seamline.acceleration import Updater, adopt, create
from seamline.errors import InputError
from seamline.precice.control import GUARD
from seamline.precice.convergence import complete_measures
from seamline.precice.document import children, naming, read_document, root_of, switch
from seamline.precice.rewrite import check_copy
from seamline.precice.scheme import CONTROL, Scheme, data_of
from seamline.precice.settings import choose_data, recorded_settings
from seamline.precice.windows import Rules, Windows

Message: TypeAlias = dict[str, Any]

_SIGNAL = 1e3  # stays above the measure's limit when a conservative mapping spreads it


@dataclass(frozen=True)
class Overrides:
    """What a solver's own code may set, in place of the copy's choices."""

    accelerator: str | Updater | None = None
    data: str | Sequence[str] | None = None
    rel_tol: float | None = None
    abs_tol: float | None = None


class Coordinator:
    """Answers the calls "start", "iterate" and "moved_on", which all ranks make together.

    Their arrays are the plan's outgoing and then its incoming fields, with a row for each time.
    """

    def __init__(
        self, path: Path, solver_name: str, action: bool, overrides: Overrides | None = None
    ) -> None:
        given = overrides or Overrides()
        root = root_of(read_document(path))
        with naming(path):
            self.scheme = scheme = Scheme(root, action)
            early, cap = check_copy(scheme, solver_name)
            settings, measures = recorded_settings(root), scheme.measures()
            accelerated = choose_data(scheme, settings.data if given.data is None else given.data)
            self._rules = Rules(
                outgoing=list(scheme.outgoing),
                accelerated=accelerated,
                measures=complete_measures(measures, scheme.outgoing, given.rel_tol, given.abs_tol),
                min_iterations=max(scheme.limit("min-iterations") or 1, 2 if early else 1),
                max_iterations=cap,
                early_prediction=early,
                bounds={data: pair for data in accelerated if (pair := scheme.bounds(data))},
                fixed_count=not measures and given.rel_tol is None and given.abs_tol is None,
                precice_judges=not all(measure.data for measure in measures),
            )
            self._with_substeps = scheme.with_substeps()
            # One initialised exchange makes preCICE send them all; else the partner has zeros.
            self._is_initialised = any(switch(tag, "initialize") for tag in scheme.sent)
            self._fields = [*scheme.outgoing, *scheme.incoming()]
            control = next(data_of(tag) for tag in scheme.sent if tag.get("data") == CONTROL)
            meshes = [tag.get("name") for tag in children(root, "mesh")]
            self.plan: Message = {
                "config": str(path),
                "outgoing": list(scheme.outgoing),
                "incoming": scheme.incoming(),
                "accelerated": accelerated,
                "control": control if action else scheme.written_as(control)[0],
                "received": [t.get("name") for t in children(scheme.participant, "receive-mesh")],
                "guard": GUARD if GUARD in meshes else None,
            }
        chosen = settings.accelerator if given.accelerator is None else given.accelerator
        self._renew = partial(create, chosen) if isinstance(chosen, str) else None
        self._accelerator = create(chosen) if isinstance(chosen, str) else adopt(chosen)
        self.windows: Windows | None = None
        self._signal = 0.0

    def answer(self, requests: Sequence[Message]) -> list[Message]:
        """Take a request from each rank, and return a reply for each."""
        call = requests[0]["call"]
        if call == "iterate":
            return self._iterate(requests)
        if call == "start":
            self._start(requests)
        elif self.windows:
            self.windows.moved_on()
        return [{} for _ in requests]

    def _start(self, requests: Sequence[Message]) -> None:
        self._widths = _widths(requests)
        start = {data: _joined(requests, n)[0] for n, data in enumerate(self._fields)}
        if not self._is_initialised:
            start |= {data: np.zeros_like(start[data]) for data in self._rules.outgoing}
        self.windows = Windows(self._rules, self._accelerator, start, self._renew)

    def _iterate(self, requests: Sequence[Message]) -> list[Message]:
        assert self.windows
        if _widths(requests) != self._widths:
            raise InputError(
                "a mesh has changed, but the accelerator's history belongs to the old vertices. "
                "Use preCICE's own acceleration."
            )
        times = np.array(requests[0]["times"])
        fields = {data: _joined(requests, n) for n, data in enumerate(self._fields)}
        used = {d: rows if d in self._with_substeps else rows[-1:] for d, rows in fields.items()}
        sent = self.windows.iterate(
            {data: rows.ravel().copy() for data, rows in used.items()},
            float(times[-1]),
            dict.fromkeys(self._with_substeps, times / times[-1]),
        )
        for data, values in sent.items():
            used[data][:] = values.reshape(used[data].shape)
        if not self.windows.done:
            self._signal = _SIGNAL - self._signal
        parts = [
            np.hsplit(fields[data], np.cumsum([widths[n] for widths in self._widths])[:-1])
            for n, data in enumerate(self._rules.outgoing)
        ]
        return [{"arrays": list(own), "signal": self._signal} for own in zip(*parts, strict=True)]


def _joined(requests: Sequence[Message], number: int) -> Any:
    return np.hstack([request["arrays"][number] for request in requests], dtype=float)


def _widths(requests: Sequence[Message]) -> list[list[int]]:
    return [[rows.shape[1] for rows in request["arrays"]] for request in requests]
