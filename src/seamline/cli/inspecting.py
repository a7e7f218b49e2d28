"""The commands that come before a run: init, check and doctor."""

import platform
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
    from seamline.engines.precice import library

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
    if library.version():
        lacks = "" if library.has_mpi() else ", built without MPI and so without IQN-IMVJ"
        print(f"{'precice':12} ready: libprecice {library.version()}{lacks}")
    else:
        state = "pyprecice does not load" if library.is_installed() else "not installed"
        print(f"{'precice':12} {state}. {library.REMEDY}")
