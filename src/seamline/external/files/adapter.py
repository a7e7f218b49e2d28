"""A subdomain that is an executable: write its decks, run it, read its results."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import Field, InterfaceMesh, Response, Role, SideData, Step
from seamline.errors import InputError, suggest
from seamline.external.files.readers import Rows, TableReader, reading
from seamline.external.files.side import ProgramSide
from seamline.external.files.templates import Filling, Names, Template
from seamline.external.process.restart_files import RestartFiles
from seamline.external.process.runner import ProgramError
from seamline.external.process.workspace import LOG, Workspace, printable, read_log
from seamline.external.settings import FileSettings
from seamline.external.sides import Answers, at_load_factor, quantity, to_program, with_roles
from seamline.schema import Placement
from seamline.text import read_text

MAX_TEMPLATE_BYTES = 2**29
_Request = list[tuple[str, Role, Array]]


class FileSubdomain:
    """Starts the program afresh, in a clean folder, for every solve."""

    def __init__(self, settings: FileSettings, placement: Placement) -> None:
        self._settings, self._placement = settings, placement
        self._workspace = Workspace(placement, settings.timeout)
        self._restart = RestartFiles(settings.restart, self._workspace.folder / "restart-files")
        self._step, self._steps_done = Step(), 0
        self._field_reader = settings.field and TableReader(settings.field)
        self._field_rows: Rows | None = None
        try:
            self._check_files(self._workspace.stock(settings.files))
            self._workspace.prepare(settings.prepare)
            self._program = self._workspace.find_program(settings.command, "command")
            self._sides = {
                name: ProgramSide(name, settings, self._workspace) for name in settings.side
            }
            self._templates = {name: self._parse(name) for name in settings.templates}
            self._command()
            self._check_stepping()
        except BaseException:
            self.close()
            raise

    def interface(self, side: str) -> InterfaceMesh:
        """Describe a side of the case file."""
        if side not in self._sides:
            cause = f"there is no side '{side}'. {suggest(side, self._sides)}"
            raise self._workspace.refuse("side", cause)
        factor = self._step.time if self._placement.stepping == "load" else 1.0
        return at_load_factor(self._sides[side].mesh, factor)

    def begin_step(self, step: Step) -> None:
        """Set the time that the templates see."""
        self._step = step

    def solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Run the program once."""
        request = with_roles(dirichlet, neumann)
        filling = self._filling(request)
        decks = {name: template.render(filling) for name, template in self._templates.items()}
        input_noise = max((self._input_noise(filling, *entry[:2]) for entry in request), default=0)
        command = self._command()
        with self._workspace.call(command, self._settings.logs) as folder:
            self._restart.hand_out(folder)
            for name, deck in decks.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(deck.encode(errors="surrogateescape"))
            self._workspace.run(command, folder, self._settings.stdin)
            self._check_logs(folder)
            answers = Answers(self._settings, self.interface)
            for side, role, _ in request:
                answers.add(side, role, *self._sides[side].read(role, folder))
            magnitude = self._read_field(folder)
            self._restart.collect(folder)
        return answers.response(magnitude, input_noise)

    def commit(self) -> None:
        """Keep the last call's restart files for the next step."""
        self._restart.commit()
        self._steps_done += 1

    def save_state(self) -> Mapping[str, Array]:
        """Return the committed restart files, as bytes."""
        return {"steps": np.array([float(self._steps_done)]), **self._restart.save()}

    def load_state(self, state: Mapping[str, Array]) -> None:
        """Continue from saved restart files."""
        self._steps_done = int(state["steps"][0])
        self._restart.load(state)

    def field(self) -> Field | None:
        """Return the last call's field, if the case file has a reader for it."""
        rows, settings = self._field_rows, self._settings
        if rows is None or rows.points is None:
            return None
        nodes = next(iter(self._sides.values())).nodes
        points = rows.points[:, : nodes.points.shape[1]] * settings.length_unit
        values = rows.values[:, : nodes.components] * settings.value_unit
        return Field(quantity(settings, nodes.components), points, rows.cells, values)

    def close(self) -> None:
        """End all processes and remove the restart files."""
        self._restart.remove()
        self._workspace.close()

    def _check_files(self, copied: list[str]) -> None:
        settings = self._settings
        inputs = {Path(name) for name in (*copied, *settings.templates, *settings.restart)}
        readers = [r for side in settings.side.values() for r in (side.trace, side.reaction)]
        for reader in filter(None, [*readers, settings.field]):
            if Path(reader.file) in inputs:
                cause = f"{reader.file} is both an input and a result, so it could be read stale."
                raise self._workspace.refuse("side", f"{cause} Read another file.")
        if settings.stdin and Path(settings.stdin) not in inputs:
            cause = f"{settings.stdin} must be one of templates or files."
            raise self._workspace.refuse("stdin", cause)

    def _check_stepping(self) -> None:
        kind, settings = self._placement.stepping, self._settings
        timed = any(template.mentions & {"time", "step"} for template in self._templates.values())
        timed |= bool(re.search(r"\{\{\s*(time|step)\s*\}\}", " ".join(settings.command)))
        able = {"load": timed, "time": bool(settings.restart)}
        if kind == "steady" or (able[kind] if settings.steps is None else kind in settings.steps):
            return
        lack = {
            "load": "no template uses {{time}}, the load factor",
            "time": "no restart files carry the state from step to step",
        }
        cause = lack[kind] if settings.steps is None else "steps does not list them"
        remedy = f'If the program takes them as it is, set steps = ["{kind}"].'
        raise self._workspace.refuse("steps", f"cannot take {kind} steps: {cause}. {remedy}")

    def _clock(self) -> dict[str, float]:
        unit = self._settings.time_unit if self._placement.stepping == "time" else 1.0
        time, size = float(self._step.time) / unit, float(self._step.size) / unit
        return {
            "time": time,
            "step_size": size,
            "start_time": time - size,
            "step": self._steps_done + 1,
        }

    def _scalars(self) -> dict[str, float | str]:
        counts = {
            f"{name}.count": len(side.nodes.ids) * (name in self._placement.sides)
            for name, side in self._sides.items()
        }
        return {**self._clock(), **counts, **self._workspace.places, "braces": "{{"}

    def _parse(self, name: str) -> Template:
        source = self._settings.templates[name]
        path = self._placement.input_file(source, "templates")
        roles = [f"{side}.{role}" for side in self._sides for role in ("dirichlet", "neumann")]
        columns = {name: side.placeholders() for name, side in self._sides.items()}
        try:
            text = read_text(path, MAX_TEMPLATE_BYTES)
        except InputError as error:
            raise self._workspace.refuse("templates", str(error)) from None
        names = Names(self._scalars(), frozenset([*roles, "restart"]), columns)
        return Template(text, f"subdomain.{self._placement.name}.templates: {source}", names)

    def _command(self) -> list[str]:
        clock = {name: repr(value) for name, value in self._clock().items()}
        arguments = self._settings.command[1:]
        return [
            self._program,
            *(self._workspace.fill(text, "command", clock) for text in arguments),
        ]

    def _filling(self, request: _Request) -> Filling:
        columns = {}
        for side, role, data in request:
            converted = to_program(data, role, self.interface(side), self._settings)
            if role not in self._sides[side].readers:
                wanted = "trace" if role == "neumann" else "reaction"
                raise self._workspace.refuse(
                    f"side.{side}", f"a {role} side needs a {wanted} reader."
                )
            columns[side] = self._sides[side].columns(role, converted)
        conditions = [f"{side}.{role}" for side, role, _ in request]
        conditions += ["restart"] if self._restart.exist else []
        return Filling(self._scalars(), frozenset(conditions), columns)

    def _input_noise(self, filling: Filling, side: str, role: Role) -> float:
        names = self._sides[side].data_names(role)
        for name in names:
            if (side, name) not in filling.errors:
                raise self._workspace.refuse(
                    "templates",
                    f"side '{side}' is a {role} side, but no template writes its {{{{{name}}}}}. "
                    f"Add it between {{{{for {side}}}}} and {{{{end}}}}.",
                )
        return filling.noise(side, names)

    def _check_logs(self, folder: Path) -> None:
        fail_on, succeed_on = self._settings.fail_on, self._settings.succeed_on
        log = "\n".join(read_log(folder / name) for name in (LOG, *self._settings.logs))
        if fail_on and (found := re.search(fail_on, log, re.MULTILINE)):
            line = log[log.rfind("\n", 0, found.start()) + 1 :].partition("\n")[0]
            raise ProgramError(f"the log reports an error (see fail_on): {printable(line).strip()}")
        if succeed_on and not re.search(succeed_on, log, re.MULTILINE):
            raise ProgramError(f"the log lacks succeed_on = '{succeed_on}'")

    def _read_field(self, folder: Path) -> float:
        if not self._field_reader:
            return 0.0
        name = self._field_reader.reader.file
        with reading(name):
            self._field_rows = self._field_reader.read(folder / name)
        return float(np.abs(self._field_rows.values).max(initial=0.0))
