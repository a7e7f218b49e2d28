import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import meshio
import numpy as np
import pytest
from sample_cases import SEAMLINE, write_case

from seamline.engines.precice import library

PATIENCE = 120


@dataclass
class Joined:
    status: int
    errors: str
    out: Path

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def field(self, name, quantity):
        mesh = meshio.read(self.out / f"{name}.vtu")
        return mesh.points, mesh.point_data[quantity]


class Stage:
    """A folder in which participants meet."""

    def __init__(self, folder):
        self.folder, self._started = folder, []

    def configure(self, sends, scheme="serial-implicit", **settings):
        """``sends`` has (sender, receiver, data); the first sender is the first participant."""
        path = self.folder / "precice-config.xml"
        path.write_text(_Configuration(sends, scheme, **settings).text())
        return path

    def partner(self, name, points, read, write, **law):
        settings = {"name": name, "points": points, "read": read, "write": write} | law
        text = json.dumps(settings, default=np.ndarray.tolist)
        return self._start(name, [sys.executable, Path(__file__).with_name("partner.py"), text])

    def seen_by(self, name):
        """The times and the data that a partner has read."""
        times, data = zip(*json.loads((self.folder / f"{name}.json").read_text()), strict=True)
        return np.array(times), np.array(data)

    def start(self, name, tables, *arguments):
        case = write_case(self.folder / name, tables)
        arguments = arguments or ("precice-config.xml", name)
        return self._start(name, [*SEAMLINE, "join", case, *arguments, "--out", f"out-{name}"])

    def join(self, name, tables, *arguments):
        """Run until all have ended."""
        status = self.start(name, tables, *arguments).wait(PATIENCE)
        errors = (self.folder / f"{name}.log").read_text()
        assert status < 2 and "Traceback" not in errors, errors
        for other in self._started:
            other.wait(PATIENCE)
        return Joined(status, errors, self.folder / f"out-{name}")

    def end(self):
        for process in self._started:
            process.kill()
            process.wait()

    def _start(self, name, command):
        with (self.folder / f"{name}.log").open("w") as log:
            environment = library._LONE_RANK | dict(os.environ)
            process = subprocess.Popen(
                command, cwd=self.folder, stdout=log, stderr=log, env=environment
            )
        self._started.append(process)
        return process


@pytest.fixture
def stage(tmp_path):
    stage = Stage(tmp_path)
    yield stage
    stage.end()


@dataclass
class _Configuration:
    sends: list
    scheme: str
    dimensions: int = 2
    window: str = 'value="0.25"'
    end: float = 1.0
    cap: int = 60
    limit: float = 1e-10
    mapping: str = "nearest-neighbor"
    initialize: bool = True
    substeps: bool = False
    scalars: tuple = ("Temperature", "Heat", "Pressure")
    accelerated: bool = True
    meshes: dict | None = None
    """The mesh of a (participant, data), where it is not NAME-Mesh."""

    def mesh(self, name, data):
        return (self.meshes or {}).get((name, data), f"{name}-Mesh")

    def text(self):
        names = list(dict.fromkeys(name for send in self.sends for name in send[:2]))
        lines, uses, inside = [], {}, {name: [] for name in names}
        for sender, receiver, data in self.sends:
            source, target = self.mesh(sender, data), self.mesh(receiver, data)
            kind = "scalar" if data.startswith(self.scalars) else "vector"
            lines.append(f'<data:{kind} name="{data}"/>')
            for mesh in (source, target):
                uses[mesh] = uses.get(mesh, "") + f'<use-data name="{data}"/>'
            is_nodal = data.startswith(("Force", "Heat-Flow"))
            inside[sender] += [
                f'<provide-mesh name="{source}"/>',
                f'<write-data name="{data}" mesh="{source}"/>',
            ]
            inside[receiver] += [
                f'<provide-mesh name="{target}"/>',
                f'<receive-mesh name="{source}" from="{sender}"/>',
                f'<read-data name="{data}" mesh="{target}"/>',
                f'<mapping:{self.mapping} direction="read" from="{source}" to="{target}" '
                f'constraint="{"conservative" if is_nodal else "consistent"}"/>',
            ]
        for mesh, used in uses.items():
            lines.append(f'<mesh name="{mesh}" dimensions="{self.dimensions}">{used}</mesh>')
        for name, tags in inside.items():
            lines += [f'<participant name="{name}">', *dict.fromkeys(tags), "</participant>"]
        for other in names[1:]:
            lines.append(f'<m2n:sockets acceptor="{names[0]}" connector="{other}"/>')
        tag = f"coupling-scheme:{self.scheme}"
        lines += [f"<{tag}>", *self._scheme(names), f"</{tag}>"]
        return "\n".join(["<precice-configuration>", *lines, "</precice-configuration>"])

    def _scheme(self, names):
        yield f'<max-time value="{self.end}"/><time-window-size {self.window}/>'
        if self.scheme == "multi":
            yield f'<participant name="{names[0]}" control="yes"/>'
            yield from (f'<participant name="{name}"/>' for name in names[1:])
        else:
            yield f'<participants first="{names[0]}" second="{names[1]}"/>'
        is_implicit, accelerated = not self.scheme.endswith("explicit"), ""
        for sender, receiver, data in self.sends:
            mesh = f'mesh="{self.mesh(sender, data)}"'
            yield (
                f'<exchange data="{data}" {mesh} from="{sender}" to="{receiver}" '
                f'initialize="{str(self.initialize).lower()}" '
                f'substeps="{str(self.substeps).lower()}"/>'
            )
            if is_implicit:
                yield f'<relative-convergence-measure limit="{self.limit}" data="{data}" {mesh}/>'
            if self.scheme != "serial-implicit" or sender == names[1]:
                accelerated += f'<data name="{data}" {mesh}/>'
        if is_implicit:
            yield f'<max-iterations value="{self.cap}"/>'
        if is_implicit and self.accelerated:
            yield f"<acceleration:IQN-ILS>{accelerated}</acceleration:IQN-ILS>"
