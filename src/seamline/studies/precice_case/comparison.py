"""The study that ``seamline precice-compare`` makes, and its files."""

import fcntl
import json
import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from seamline import acceleration
from seamline.errors import InputError
from seamline.report.content import Report
from seamline.running.output.folder import OutputFolder
from seamline.studies.precice_case.case import read_case
from seamline.studies.precice_case.exports import differences
from seamline.studies.precice_case.report import COLUMNS, comparison_report, row
from seamline.studies.precice_case.runs import OWN, CaseRun, Trials, file_name
from seamline.studies.recognition import HISTORY_TABLE, RUN_TABLE, SUMMARY
from seamline.studies.report.files import FORMAT, table_summaries, write_csv, write_report

_LEDGER = ".precice-compare"
"""Marks the output folder, and lists the copies in it, which the next comparison replaces."""


def compare_case(
    folder: Path,
    participants: Sequence[str],
    accelerators: Sequence[str],
    out: Path,
    timeout: float | None = None,
    say: Callable[[str], None] = lambda text: None,
) -> tuple[Report, dict[str, Any]]:
    """Make the runs one after the other, write the files, and return the report and summary."""
    out, specs = out.resolve(), [OWN, *dict.fromkeys(accelerators or ["auto"])]
    for parsed in map(acceleration.parse, specs[1:]):
        if not parsed.needs_precice:
            acceleration.create(parsed)
    if timeout is not None and not 0 < timeout < math.inf:
        raise InputError("--timeout must be a number of seconds above 0.")
    case = read_case(folder, participants, out)
    trials, runs = Trials(case, out, timeout), []
    names = [f"{number}-{file_name(spec)}" for number, spec in enumerate(specs)]
    with _claimed(out, names):
        for spec, name in zip(specs, names, strict=True):
            say(f"running {spec} in {out / 'runs' / name}")
            runs.append(trials.run(spec, out / "runs" / name))
            if runs[0].status == "solver-failed" and not runs[0].windows:
                break  # the case itself does not start
        for run in runs[1:]:
            run.differences = differences(run.exports, runs[0].exports, case.first, case.exchanged)
        report = comparison_report(case, runs, trials.export)
        return report, _write_files(OutputFolder(out, say), runs, report)


@contextmanager
def _claimed(out: Path, names: Sequence[str]) -> Iterator[None]:
    if out.is_dir() and any(out.iterdir()) and not (out / _LEDGER).exists():
        raise InputError(f"{out} holds other files. Give --out a new folder.")
    out.mkdir(parents=True, exist_ok=True)
    with (out / _LEDGER).open("a+") as ledger:
        try:
            fcntl.flock(ledger, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"a comparison is running in {out}. Give --out another.") from None
        ledger.seek(0)
        old = ledger.read().split()
        for copy in (out / "runs").glob("*"):
            if copy.name in old:
                shutil.rmtree(copy)
        ledger.truncate(0)
        print(*names, file=ledger, flush=True)
        yield


def _write_files(out: OutputFolder, runs: Sequence[CaseRun], report: Report) -> dict[str, Any]:
    keys = [column.replace(" ", "_") for column in COLUMNS] + ["cpu_seconds", "seconds", "message"]
    rows: list[list[Any]] = [[*row(r), r.cpu_seconds, r.seconds, r.message] for r in runs]
    write_csv(out, RUN_TABLE, keys, rows)
    counts = [(r.accelerator, n, count) for r in runs for n, count in enumerate(r.windows, 1)]
    write_csv(out, HISTORY_TABLE, ["accelerator", "window", "iterations"], counts)
    summary = {
        "format": FORMAT,
        "kind": "precice-compare",
        "succeeded": report.succeeded,
        "runs": [
            dict(zip(keys, values, strict=True))
            | {"differences": {data: max(series) for data, series in run.differences.items()}}
            for run, values in zip(runs, rows, strict=True)
        ],
        "tables": table_summaries(report),
    }
    # JSON has no infinity, which a difference from a field of zeros is.
    plain: dict[str, Any] = json.loads(json.dumps(summary), parse_constant=lambda _: None)
    out.write(SUMMARY, json.dumps(plain, indent=1).encode() + b"\n")
    write_report(out, report, lambda text: None)
    return plain
