"""A subdomain that is the user's own Python class."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ContextDecorator, ExitStack, contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from seamline.case_modules import import_for_case
from seamline.coupling.subdomain import Subdomain
from seamline.errors import InputError, MissingToolError, SeamlineError, suggest
from seamline.external.settings import PythonSettings
from seamline.schema import Placement
from seamline.text import PROCESS_WIDE

_REQUIRED = ("interface", "solve", "commit")


def build_instance(settings: PythonSettings, placement: Placement) -> Subdomain:
    """Import ``module:Class`` and call it with the options."""
    key = f"subdomain.{placement.name}"
    with _printing_aside:
        factory = _find_class(settings.solver, placement.case_folder, f"{key}.solver")
        options = _arguments(factory, settings, placement)
        with _explained(f"{key}.options"):
            instance = factory(**options)
        if hasattr(instance, "build") and not hasattr(instance, "solve"):  # a ScikitFemModel
            with _explained(f"{key}.solver"):
                built = instance.build(placement)
            return cast(Subdomain, _Quiet(built, [name for name in dir(built) if name[0] != "_"]))
    missing = [name for name in _REQUIRED if not callable(getattr(instance, name, None))]
    if missing:
        raise InputError(
            f"{key}.solver: {settings.solver} lacks {' and '.join(missing)}. "
            "A subdomain needs the methods interface, solve and commit."
        )
    quiet: Any = _Quiet(instance)
    if settings.densities:
        describe = quiet.interface
        quiet.interface = lambda side: replace(describe(side), densities=True)
    return cast(Subdomain, quiet)


def model_of(settings: PythonSettings, placement: Placement) -> Any:
    """Return what ``module:function`` gives; a subdomain's class is left uncalled."""
    key = f"subdomain.{placement.name}"
    with _printing_aside:
        factory = _find_class(settings.solver, placement.case_folder, f"{key}.solver")
        if hasattr(factory, "solve"):
            return None
        options = _arguments(factory, settings, placement)
        with _explained(f"{key}.options"):
            return factory(**options)


def _find_class(solver: str, folder: Path, key: str) -> Any:
    module_name, _, class_name = solver.partition(":")
    with _explained(key):
        try:
            module = import_for_case(module_name, folder)
        except ModuleNotFoundError as error:
            if not f"{module_name}.".startswith(f"{error.name}."):
                raise
            nearby = suggest(module_name, [path.stem for path in folder.glob("*.py")])
            cause = f"there is no module '{module_name}' beside the case file or installed."
            raise InputError(f"{cause} {nearby}") from None
    if not callable(getattr(module, class_name, None)):
        classes = [name for name, value in vars(module).items() if inspect.isclass(value)]
        raise InputError(
            f"{key}: {module_name} has no class '{class_name}'. {suggest(class_name, classes)}"
        )
    return getattr(module, class_name)


def _arguments(factory: Any, settings: PythonSettings, placement: Placement) -> dict[str, Any]:
    options: dict[str, Any] = settings.model_dump()["options"]
    try:
        parameters = inspect.signature(factory).parameters
    except ValueError:  # Compiled classes may not tell.
        return options
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for name in options.keys() - parameters.keys():
            raise InputError(
                f"subdomain.{placement.name}.options: {settings.solver} takes no '{name}'. "
                + suggest(name, parameters.keys() - {"placement"})
            )
    return {"placement": placement, **options} if "placement" in parameters else options


@contextmanager
def _explained(key: str) -> Iterator[None]:
    """Turn what goes wrong in the user's file into a message with the file and the line."""
    try:
        yield
    except InputError as error:
        raise InputError(
            str(error) if str(error).startswith("subdomain.") else f"{key}: {error}"
        ) from None
    except SeamlineError:
        raise
    except ModuleNotFoundError as error:
        raise MissingToolError(
            f"{key}: the class needs the Python package '{error.name}'. Install it with pip."
        ) from error
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        ours = isinstance(error, SyntaxError) or frame.filename == __file__
        place = "" if ours else f" ({Path(frame.filename).name}, line {frame.lineno})"
        raise InputError(f"{key}: {type(error).__name__}: {error}{place}") from error


class _PrintingAside(ContextDecorator):
    """Send prints, also those of compiled code, to standard error: standard output is for JSON."""

    def __init__(self) -> None:
        self._callers, self._restore = 0, ExitStack()

    def __enter__(self) -> None:
        with PROCESS_WIDE:
            if not self._callers:
                sys.stdout.flush()
                saved = os.dup(1)
                self._restore.callback(os.close, saved)
                self._restore.callback(os.dup2, saved, 1)
                os.dup2(2, 1)
                self._restore.enter_context(redirect_stdout(sys.stderr))
            self._callers += 1

    def __exit__(self, *exception: object) -> None:
        with PROCESS_WIDE:
            self._callers -= 1
            if not self._callers:
                self._restore.close()


_printing_aside = _PrintingAside()


class _Quiet:
    """Stands for the instance, with just the abilities that it has."""

    _OPTIONAL = (
        "begin_step respond set_accuracy attach_spring save_state load_state field close "
        "open_sides select_points reaction_totals budget warnings"
    )

    def __init__(self, instance: object, optional: Sequence[str] = ()) -> None:
        self.instance, self.thread_safe = instance, getattr(instance, "thread_safe", False)
        for name in (*_REQUIRED, *(optional or self._OPTIONAL.split())):
            method: Callable[..., Any] | None = getattr(instance, name, None)
            if inspect.isroutine(method) or (name in _REQUIRED and method):
                setattr(self, name, _printing_aside(method))
