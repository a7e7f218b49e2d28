"""One run of a copy of the case, with one acceleration."""

import os
import re
import resource
import select
import shutil
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from seamline.acceleration import parse
from seamline.engines.precice.relay_config import add_acceleration
from seamline.errors import SeamlineError
from seamline.external.process.runner import ProgramError, Runner, describe_exit
from seamline.precice.document import (
    children,
    insert_after,
    read_document,
    remove,
    root_of,
    to_text,
)
from seamline.precice.guest.seamline_guest.hook import WITNESS_VARIABLE
from seamline.precice.launch import drop_in_variables
from seamline.precice.rewrite import rewrite_config
from seamline.precice.scheme import Scheme, data_of, make_serial
from seamline.studies.precice_case.case import CONFIG, PreciceCase

OWN = "as configured"
_GRACE_SECONDS = 3.0  # for the others to notice a failure, and to say what they know of it
_TAIL_BYTES = 20_000


@dataclass
class CaseRun:
    accelerator: str
    folder: Path
    route: str = "preCICE"
    status: str = "converged"
    message: str = ""
    windows: list[int] = field(default_factory=list)
    """The iterations of each."""
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    differences: dict[str, list[float]] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def exports(self) -> Path:
        return self.folder / "exports"

    def log(self, participant: str) -> Path:
        return self.folder / f"{file_name(participant)}.log"


def file_name(text: str) -> str:
    return re.sub(r"[^\w.=-]+", "_", text)[:80]


class Trials:
    """Makes the runs, of which the case's own must be the first."""

    def __init__(self, case: PreciceCase, out: Path, timeout: float | None) -> None:
        self.case, self._out, self._timeout = case, out, timeout
        self.export = "vtk"
        """It keeps all digits, but only vtu, with six, serves a solver on several ranks."""
        self._is_python = False

    def run(self, accelerator: str, folder: Path) -> CaseRun:
        run = CaseRun(accelerator, folder)
        copy = self.case.copy_to(folder, self._out)
        try:
            variables = self._configure(run, copy / CONFIG)
        except SeamlineError as error:
            run.status, run.message = "refused", str(error)
            return run
        failures = self._execute(run, copy, variables)
        if failures and self.export == "vtk" and "legacy VTK" in _tail(run.log(self.case.first)):
            self.export = "vtu"
            shutil.rmtree(folder)
            return self.run(accelerator, folder)
        if accelerator == OWN:
            self._is_python = Path(variables[WITNESS_VARIABLE]).exists()
        self._judge(run, copy, failures)
        return run

    def _configure(self, run: CaseRun, path: Path) -> dict[str, str]:
        """Write the configuration, and return the variables for the second participant."""
        document = read_document(path)
        root = root_of(document)
        first = next(t for t in children(root, "participant") if t.get("name") == self.case.first)
        insert_after(first, first[-1], Element(f"export:{self.export}", directory=str(run.exports)))
        is_ours = run.accelerator != OWN and not parse(run.accelerator).needs_precice
        if run.accelerator != OWN and not is_ours:
            _use_precices(root, run.accelerator)
        path.unlink()  # it may be a link to a file of the user's
        source = path.with_name("precice-config-original.xml") if is_ours else path
        source.unlink(missing_ok=True)
        source.write_text(to_text(document), encoding="utf-8")
        if not is_ours:
            return drop_in_variables() | {WITNESS_VARIABLE: str(run.folder / "second-is-python")}
        action = not self._is_python
        run.route = "action" if action else "precice-run"
        rewrite_config(source, path, accelerator=run.accelerator, action=action, serial=True)
        return {} if action else drop_in_variables()

    def _execute(self, run: CaseRun, copy: Path, variables: dict[str, str]) -> dict[str, str]:
        """Run all participants, and return how each that failed did so, in order of time."""
        started, spent = time.monotonic(), _cpu_seconds()
        with ExitStack() as stack:
            running = {}
            for name, script in self.case.scripts.items():
                settings = variables if name == self.case.second else {}
                command = ["env", *(f"{key}={value}" for key, value in settings.items())]
                command += [] if os.access(copy / script, os.X_OK) else ["bash"]
                runner = Runner()
                stack.callback(runner.stop)
                with Path(os.devnull).open() as nothing, run.log(name).open("wb") as log:
                    streams = [nothing.fileno(), log.fileno(), log.fileno()]
                    runner.start([*command, f"./{script.name}"], copy / script.parent, streams)
                running[runner] = name
            failures = self._wait(running, started)
        run.seconds, run.cpu_seconds = time.monotonic() - started, _cpu_seconds() - spent
        return failures

    def _wait(self, running: dict[Runner, str], started: float) -> dict[str, str]:
        failures: dict[str, str] = {}
        deadline = started + self._timeout if self._timeout else None
        while running:
            left = deadline and max(0.0, deadline - time.monotonic())
            ended = select.select(list(running), [], [], left)[0]
            if not ended:
                late = f"it was ended after {self._timeout or 0:g} s; raise --timeout if it is slow"
                return failures or dict.fromkeys(running.values(), late)
            name = running.pop(ended[0])
            try:
                if status := ended[0].wait(0):
                    failures[name] = describe_exit(status)
            except ProgramError as error:
                failures[name] = str(error)
            if failures:
                deadline = time.monotonic() + _GRACE_SECONDS
        return failures

    def _judge(self, run: CaseRun, copy: Path, failures: dict[str, str]) -> None:
        wanted = f"precice-{self.case.first}-iterations.log"
        logs = [path for path in copy.rglob("precice-*-iterations.log") if path.name == wanted]
        rows = [line.split() for path in logs[:1] for line in path.read_text().splitlines()[1:]]
        rows = [row for row in rows if len(row) >= 4]
        run.windows = [int(row[2]) for row in rows]
        # A script may hide its solver's exit status, so seamline's own message counts too.
        pattern = r"(?:seamline|CouplingError): (time window \d+, iteration .*)"
        if said := re.search(pattern, _tail(run.log(self.case.second))):
            at_cap = "max-iterations is reached" in said[1]
            run.status, run.message = "max-iterations" if at_cap else "diverged", said[1]
        elif failures or not rows:
            failed = failures or {self.case.first: "it ended without a finished time window"}
            run.status = "solver-failed"
            run.message = " ".join(
                f"{name}: {cause}. {_last_line(run.log(name))} (See {run.log(name)}.)"
                for name, cause in failed.items()
            )
        elif capped := sum(row[3] == "0" for row in rows):
            run.status = "max-iterations"
            run.message = f"preCICE ended {capped} of {len(rows)} windows at max-iterations."


def _use_precices(root: Element, accelerator: str) -> None:
    """Give it the scheme that seamline gets, and the data that the case accelerates."""
    make_serial(root)
    scheme = Scheme(root, action=True)
    chosen = []
    for tag in children(scheme.tag, "acceleration:"):
        chosen += [(data.get("mesh"), data.get("name")) for data in children(tag, "data")]
        remove(scheme.tag, tag)
    sent = [data_of(tag) for tag in scheme.sent]
    add_acceleration(scheme.tag, parse(accelerator), [d for d in sent if d in chosen] or sent)


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _tail(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - _TAIL_BYTES))
        return re.sub(r"\x1b\[[\d;]*m", "", file.read().decode(errors="replace"))


def _last_line(log: Path) -> str:
    lines = _tail(log).strip().splitlines() or ["It printed nothing."]
    telling = [line for line in lines if re.search(r"ERROR|Error: |^seamline: ", line)]
    return (telling or lines)[-1].strip()[:400]
