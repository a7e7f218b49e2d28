"""The leader's part of a run, which is the same on every engine."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seamline.acceleration import Accelerator, Updater, adopt
from seamline.case.loading import load_case
from seamline.coupling.audit.run import Audit
from seamline.coupling.loop.criteria import Status, Stopping
from seamline.coupling.loop.result import Result
from seamline.coupling.messaging.engine import Engine
from seamline.coupling.methods.selection import accelerator_for
from seamline.coupling.readings.probes import Probes
from seamline.coupling.steps import Observer, Schedule, Simulation
from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.topology.layout import Layout
from seamline.errors import WriteError
from seamline.running.model import Model
from seamline.running.output import endings
from seamline.running.output.claims import written_alone
from seamline.running.output.folder import SUMMARY
from seamline.running.output.recognition import opened
from seamline.running.output.recorder import Recorder
from seamline.running.stopping import stopping_of
from seamline.running.verification import verified


@dataclass(frozen=True)
class RunOptions:
    """How to run a case."""

    engine: str
    out: Path | None = None
    verify: bool = False
    resume: bool = False
    observer: Observer = field(default_factory=Observer)
    accelerator: Updater | None = None
    """A user's own, in place of the case's."""
    timeout: float = math.inf
    """For how many seconds a participant may stay quiet."""
    workers: int | None = None
    """How many participants to start; by default, one for each subdomain."""
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The hashes that participants took of their own input files."""


def lead(
    model: Model,
    layout: Layout,
    engine: Engine,
    options: RunOptions,
    on_solved: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Iterate, let ``on_solved`` release the others, then verify and write the results."""
    with ExitStack() as stack:
        recorder, labels = None, _labels(model, options)
        if options.out:
            stack.enter_context(written_alone(options.out))
            recorder = stack.enter_context(Recorder(options.out, model, options.observer, labels))
        case, observer, started = model.case, recorder or options.observer, time.perf_counter()
        sweep = Sweep(layout, engine)
        stopping = stopping_of(case, sweep)
        audit = Audit(sweep, set(filter(model.is_built_in, model.tables)), stopping.rel_tol)
        with closing(_accelerator(model, sweep, stopping, options)) as accelerator:
            simulation = Simulation(sweep, accelerator, stopping, case.schedule, observer)
            simulation.probes = Probes(case.tables.probe)
            if recorder:
                recorder.begin(simulation, options.resume, options.inputs)
            result = audit.concluded(simulation.run())
        result = replace(result, seconds=time.perf_counter() - started, **labels)
        result = recorder.concluded(result) if recorder else result
        on_solved(result)
        if options.verify and result.fields:
            result = verified(_as_stepped(model, simulation.schedule), result)
        if recorder:
            recorder.finish(result)
        return result


def _labels(model: Model, options: RunOptions) -> dict[str, Any]:
    own = options.accelerator and type(options.accelerator).__name__
    accelerator = own or model.case.tables.coupling.accelerator
    return {"case": model.case.name, "engine": options.engine, "accelerator": accelerator}


def _as_stepped(model: Model, schedule: Schedule) -> Model:
    """A resumed run may have taken a step that its case no longer has."""
    steps = model.case.tables.steps
    if not steps or schedule == model.case.schedule:
        return model
    taken = {"steps": {"kind": steps.kind, "times": list(schedule.times)}}
    return replace(model, case=load_case(model.case, taken))


def _accelerator(
    model: Model, sweep: Sweep, stopping: Stopping, options: RunOptions
) -> Accelerator:
    coupling, spec, own = model.case.tables.coupling, model.case.spec, options.accelerator
    if own is not None:
        return adopt(own)
    if spec.needs_precice:
        from seamline.engines.precice.quasi_newton import PreciceAccelerator

        return PreciceAccelerator(spec, parallel=coupling.sweep == "parallel")
    return accelerator_for(spec, sweep, stopping)


def broken_off(model: Model, options: RunOptions, ending: Result) -> Result:
    """The result of a run that its leader could not end. With no history, it never began."""
    solves = ending.history[-1].solves if ending.history else 0
    steps = ending.history[-1].step - 1 if ending.history else 0
    result = replace(ending, solves=solves, steps=steps, **_labels(model, options))
    if not (path := options.out):
        return result
    is_in_folder = bool(ending.history) or options.resume
    if is_in_folder:
        result = endings.salvaged(path, result)
    elif result.status == Status.INTERRUPTED:
        result = endings.with_way_on(result, path, 0)
    with suppress(WriteError), written_alone(path):
        say = options.observer.on_note
        folder = opened(path, model.tables, say)
        if not is_in_folder:
            endings.clear_the_way(folder, model.tables, False, say)
        if ending.history or not folder.holds(SUMMARY):
            endings.write_result(folder, result, model.case.tables.coupling.stopping())
    return result


def ended_by(error: BaseException, model: Model, options: RunOptions) -> Result:
    """The result of a run that a failure ended, which is no fault of its input."""
    return endings.result_of(error) or broken_off(
        model, options, Result(*endings.verdict_on(error))
    )


def unwritten(error: WriteError, model: Model, options: RunOptions) -> Result:
    """The result of a process that cannot write, and has no claim to the folder's summary."""
    result = Result(Status.INTERRUPTED, str(error), **_labels(model, options))
    assert options.out
    if options.resume:
        return endings.salvaged(options.out, result)
    return endings.with_way_on(result, options.out, 0)
