"""The files of a study that has no list of them, as those of release 0.1 have not."""

import json
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from seamline.studies.manifest import MANIFEST, Manifest
from seamline.studies.plan import Plan
from seamline.studies.runs import RUNS, reference_key

SUMMARY, REPORT, FIGURES, TABLES = "summary.json", "report.html", "figures", "tables"
RUN_TABLE, HISTORY_TABLE = "runs.csv", "histories.csv"


def run_files(plan: Plan) -> list[str]:
    keys = [*(job.key for job in plan.jobs), *map(reference_key, plan.cases)]
    return [f"{RUNS}/{key}.{suffix}" for key in keys for suffix in ("json", "arrays", "log")]


def study_files(folder: Path, manifest: Manifest) -> Iterator[str]:
    yield from (MANIFEST, *run_files(manifest.plan))
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if summary["id"] != manifest.id:
            return
        yield from (SUMMARY, RUN_TABLE, HISTORY_TABLE, REPORT)
        yield from (f"{TABLES}/{name}.csv" for name in summary["tables"] if "/" not in name)
        page = (folder / REPORT).read_bytes()
        for figure in folder.glob(f"{FIGURES}/*.svg"):
            if b'base64,%s"' % b64encode(figure.read_bytes()) in page:
                yield from (f"{FIGURES}/{figure.stem}.{kind}" for kind in ("svg", "pdf"))
