"""Finding and loading pyprecice."""

import importlib.util
import os
import socket
import subprocess
import sys
from functools import cache
from typing import Any

from seamline.errors import InputError, MissingToolError

REMEDY = (
    "Install libprecice 3.2 or later from its official packages (https://precice.org/"
    "installation-overview.html), then, in seamline's checkout: pip install '.[precice]'"
)
# Each participant is a single rank, for which Open MPI needs no daemon and no network.
_LONE_RANK = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_orte_create_session_dirs": "0",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
}
# By these MPI takes a process for a rank of srun or mpirun, and aborts if it finds no server.
_LAUNCHED = ("SLURM_", "PMI_", "PMIX_", "OMPI_COMM_WORLD_", "OMPI_MCA_ess", "OMPI_MCA_orte_")


def is_installed() -> bool:
    """Whether pyprecice is there. A mere folder named precice does not count."""
    found = importlib.util.find_spec("precice")
    return found is not None and found.origin is not None


def require(purpose: str) -> None:
    if not is_installed():
        raise MissingToolError(f"{purpose} needs preCICE, which is not installed. {REMEDY}")


def load() -> Any:
    """Import pyprecice, which starts MPI."""
    require("this run")
    hidden = {key: os.environ.pop(key) for key in list(os.environ) if key.startswith(_LAUNCHED)}
    added = {key: value for key, value in _LONE_RANK.items() if key not in os.environ}
    os.environ.update(added)
    try:
        import precice
    except ImportError as error:
        raise MissingToolError(f"preCICE cannot be loaded ({error}). {REMEDY}") from None
    finally:
        for key in added:  # a solver that this process starts may want all of MPI
            del os.environ[key]
        os.environ.update(hidden)
    return precice


@cache
def build_information() -> str | None:
    """libprecice's version and features, asked in another process so that MPI stays out."""
    if not is_installed():
        return None
    asked = subprocess.run([sys.executable, "-P", "-m", __name__], capture_output=True, text=True)
    return asked.stdout.strip() if asked.returncode == 0 else None


def version() -> str | None:
    """The version of libprecice, or None if it does not load."""
    information = build_information()
    return information and information.partition(";")[0]


def has_mpi() -> bool:
    return "MPI_COMMUNICATION=N" not in (build_information() or "")


def check_network(network: str | None) -> None:
    """preCICE would leave the peers waiting for ever."""
    known = [name for _, name in socket.if_nameindex()]
    if network is not None and network not in known:
        raise InputError(
            f"precice.network: this machine has no network interface '{network}'. "
            f"It has: {', '.join(known)}."
        )


if __name__ == "__main__":
    print(load().get_version_information().decode())
