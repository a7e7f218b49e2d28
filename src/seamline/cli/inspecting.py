"""The commands that come before a run: init, check and doctor."""

import platform
import re
import shlex
import shutil
import sys
from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer

from seamline.case.shipped import copy_example, describe, shipped_cases
from seamline.cli import options
from seamline.cli.solving import load
from seamline.errors import InputError

_PACKAGES = ("seamline", "numpy", "scipy", "scikit-fem", "meshio", "pydantic", "matplotlib")
_OLDEST_LIBPRECICE = (3, 2)
_EXTRAS = {"pyprecice": "precice", "pypardiso": "pardiso"}
_PROGRAMS = {"ccx": "CalculiX", "FreeFem++": "FreeFem++", "gfortran": "Fortran", "cc": "C"}


def init(
    example: Annotated[
        str | None, typer.Argument(help="A shipped case; leave out to list them.")
    ] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="Where to copy it.")] = None,
) -> None:
    """Copy an example to start from."""
    if example is None:
        for name, source in shipped_cases().items():
            print(f"{name:20} {describe(source)}")
        return
    target = folder or Path(example)
    copy_example(example, target)
    print(f"copied {example} to {target}; solve it with: seamline run {shlex.quote(str(target))}")


def check(
    case: options.CaseArgument,
    settings: options.SetOption = None,
    precice_config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the precice engine's XML.")
    ] = None,
    strict: options.StrictOption = False,
) -> None:
    """Check a case without coupling it, and try each outside solver alone."""
    from seamline.cli.progress import output_kept_clean
    from seamline.running.checking import check_case

    if precice_config and precice_config.exists():
        raise InputError(f"{precice_config} exists already. Remove it, or choose another name.")
    with output_kept_clean():
        report = check_case(load(case, settings))
    for finding in report.findings:
        print(f"{'ok  ' if finding.ok else 'FAIL'} {finding.label}: {finding.detail}")
    for warning in report.warnings:
        print(f"WARN {warning.code}: {warning.message}")
    if precice_config:
        precice_config.write_text(report.precice_config(), encoding="utf-8")
    passes = all(finding.ok for finding in report.findings) and not (strict and report.warnings)
    raise typer.Exit(0 if passes else 1)


def doctor() -> None:
    """Show what is installed, and which engines can run."""
    print(f"{'Python':12} {platform.python_version()} on {platform.platform(terse=True)}")
    for package in (*_PACKAGES, *_EXTRAS):
        try:
            version = metadata.version(package)
        except metadata.PackageNotFoundError:
            version = f"not installed (the extra '{_EXTRAS.get(package)}')"
        print(f"{package:12} {version}")
    for program, use in _PROGRAMS.items():
        print(f"{program:12} {shutil.which(program) or f'not found (for the {use} examples)'}")
    print(f"{'embedded':12} ready")
    print(f"{'processes':12} {'needs Linux or macOS' if sys.platform == 'win32' else 'ready'}")
    print(f"{'precice':12} {_precice_state()}")
    print(f"{'actions':12} {_actions_state()}")


def _precice_state() -> str:
    from seamline.engines.precice import library
    from seamline.precice.action import library_features

    # A library that is too old may well keep pyprecice from loading.
    version = library.version() or (library_features() or "").partition(";")[0]
    numbers = tuple(map(int, re.findall(r"\d+", version)[:2]))
    if numbers and numbers < _OLDEST_LIBPRECICE:
        return f"libprecice {version} is too old for pyprecice 3.2. {library.REMEDY}"
    if library.version():
        lacks = "" if library.has_mpi() else ", built without MPI and so without IQN-IMVJ"
        return f"ready: libprecice {version}{lacks}"
    state = "pyprecice does not load" if library.is_installed() else "not installed"
    return f"{state}. {library.REMEDY}"


def _actions_state() -> str:
    from seamline.precice.action import has_python_actions, library_features

    if not (features := library_features()):
        return "no libprecice found to ask for Python actions (for precice-config --action)"
    version = features.partition(";")[0]
    if has_python_actions(features):
        return f"ready: libprecice {version} has Python actions"
    return f"libprecice {version} has no Python actions, which precice-config --action needs"
