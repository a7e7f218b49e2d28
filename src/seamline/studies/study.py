"""Carrying out a plan in a folder, from the start or from where it was interrupted."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from seamline.engines.cores import usable_cores
from seamline.errors import InputError, WriteError
from seamline.running.output.claims import claimed
from seamline.running.output.folder import OutputFolder
from seamline.studies.manifest import (
    MANIFEST,
    Counts,
    Manifest,
    Original,
    new_manifest,
    now,
    read_manifest,
)
from seamline.studies.plan import Job, Plan
from seamline.studies.pool import Pool, Task
from seamline.studies.recognition import (
    HISTORY_TABLE,
    REPORT,
    RUN_TABLE,
    SUMMARY,
    run_files,
    study_files,
)
from seamline.studies.runs import CRASHED, NOT_RUN, Reference, Run, Store


@dataclass(frozen=True)
class Setup:
    """Where a study runs, and who hears of it."""

    out: Path
    jobs: int | None = None
    """Runs at a time; one for each core by default."""
    on_note: Callable[[str], None] = lambda text: None
    on_activity: Callable[[str], None] = lambda text: None


@dataclass(frozen=True)
class Study:
    manifest: Manifest
    runs: Mapping[Job, Run]
    references: Mapping[str, Reference]
    store: Store
    folder: OutputFolder

    def run(self, case: str, accelerator: str, stop_after: int | None = None) -> Run:
        return self.runs[Job(case=case, accelerator=accelerator, stop_after=stop_after)]


@contextmanager
def carried_out(plan: Plan, setup: Setup, original: Original | None = None) -> Iterator[Study]:
    """Do the runs. The study counts as finished once the caller has written its report."""
    folder = setup.out.absolute()
    processes = min(setup.jobs or usable_cores(), len(plan.jobs))
    with claimed(folder), _resumable(folder):
        output = OutputFolder(folder, setup.on_note)
        manifest = _begin(output, new_manifest(plan, processes, original), setup.on_note)
        manifest.write(folder)
        store = Store(folder)
        with closing(Pool(store, processes, plan.timeout)) as pool:
            references = _references(plan, store, pool, setup)
            runs = _runs(plan, store, pool, setup)
        if all(run.status == NOT_RUN for run in runs.values()):
            raise InputError(runs[plan.jobs[0]].message)
        counts = {
            job.label: Counts(**run.model_dump(include=set(Counts.model_fields)))
            for job, run in runs.items()
        }
        manifest = manifest.model_copy(update={"finished": now(), "counts": counts})
        yield Study(manifest, runs, references, store, output)
        manifest.write(folder)


@contextmanager
def _resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except WriteError as error:
        way_on = f"The finished runs are kept in {folder}; the same command goes on from them."
        raise WriteError(f"{error} {way_on}") from None


def _begin(folder: OutputFolder, fresh: Manifest, say: Callable[[str], None]) -> Manifest:
    """Take up the same unfinished study, or move another out of the way."""
    earlier = None
    with suppress(InputError):
        earlier = read_manifest(folder.path / MANIFEST)
    if earlier and not folder.holds(MANIFEST):
        folder.adopt(study_files(folder.path, earlier))
    own_names = [MANIFEST, *run_files(fresh.plan)]
    folder.require_free([SUMMARY, REPORT, RUN_TABLE, HISTORY_TABLE, *own_names])
    if earlier and not earlier.finished and earlier.substance() == fresh.substance():
        say(f"resuming study {earlier.id}")
        changes = {"resumed": [*earlier.resumed, fresh.started], "processes": fresh.processes}
        return earlier.model_copy(update=changes)
    shelf = folder.set_aside()
    if earlier:
        which = "finished" if earlier.finished else "unfinished and different"
        say(f"moved the {which} study {earlier.id} to {shelf}")
    elif shelf:
        say(f"moved the earlier result to {shelf}")
    for name in own_names:
        folder.reserve(name)
    return fresh


def _references(plan: Plan, store: Store, pool: Pool, setup: Setup) -> dict[str, Reference]:
    tasks = [Task(name, case) for name, case in plan.cases.items() if not store.reference(name)]
    for task, failure in pool.work(tasks, setup.on_activity):
        if failure:
            description = (
                f"The reference run {failure.status} ({failure.message}). No error is measured."
            )
            store.save(task.key, Reference(kind="none", description=description))
        setup.on_note(f"{task.label}: {failure.status if failure else 'done'}")
    return {name: found for name in plan.cases if (found := store.reference(name))}


def _runs(plan: Plan, store: Store, pool: Pool, setup: Setup) -> dict[Job, Run]:
    # A crash or a refusal may have come from the machine, so a resumed study tries those again.
    kept = ((job, store.run(job)) for job in plan.jobs)
    runs = {job: run for job, run in kept if run and run.status not in (CRASHED, NOT_RUN)}
    if runs:
        setup.on_note(f"{len(runs)} of {len(plan.jobs)} runs are done already")
    tasks = [Task(job.case, plan.cases[job.case], job) for job in plan.jobs if job not in runs]

    def on_activity(text: str) -> None:
        setup.on_activity(f"[{len(runs)}/{len(plan.jobs)}] {text}")

    for task, failure in pool.work(tasks, on_activity):
        assert task.job
        if failure:
            store.save(task.key, Run(job=task.job, status=failure.status, message=failure.message))
        run = store.run(task.job)
        assert run
        runs[task.job] = run
        work = f", {run.solves} solves" if run.measured else ""
        setup.on_note(f"[{len(runs)}/{len(plan.jobs)}] {task.label}: {run.status}{work}")
    return {job: runs[job] for job in plan.jobs}
