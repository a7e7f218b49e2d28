"""The iteration loop on any NumPy map."""

from collections.abc import Callable
from dataclasses import replace

from numpy.typing import ArrayLike

from seamline.acceleration import Updater, adopt
from seamline.acceleration.base import real_array
from seamline.arrays import Array
from seamline.coupling.guard import blamed_on, checked
from seamline.coupling.loop.criteria import ConvergenceMonitor, Evaluation, Stopping
from seamline.coupling.loop.stepper import Outcome, iterate


def solve_fixed_point(
    function: Callable[[Array], ArrayLike], x0: ArrayLike, updater: Updater, stopping: Stopping
) -> Outcome:
    start = real_array(x0, "x0")
    accelerator = adopt(updater, start.shape)

    def evaluate(x: Array) -> Evaluation:
        with blamed_on("T"):
            image = function(x.reshape(start.shape).copy())
            return Evaluation(checked(image, start.shape, "T(x)").ravel())

    first = accelerator.start_step(start.flatten())
    outcome = iterate(evaluate, first, accelerator, ConvergenceMonitor(stopping))
    return replace(outcome, x=outcome.x.reshape(start.shape))
