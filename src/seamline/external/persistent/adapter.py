"""A subdomain that is a program which starts once and answers requests."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import Field, InterfaceMesh, Response, SideData, Step
from seamline.external.numerals import Digits, parse_numbers
from seamline.external.persistent.dialogue import Dialogue, Refusal
from seamline.external.process.restart_files import as_array, from_array
from seamline.external.process.runner import ProgramError
from seamline.external.process.workspace import Workspace
from seamline.external.settings import PersistentSettings
from seamline.external.sides import (
    Answers,
    Nodes,
    at_load_factor,
    describe_side,
    quantity,
    to_program,
    with_roles,
)
from seamline.external.tables import SideHints
from seamline.schema import Placement

_VERSION = 1
_STATE_FILE = "seamline.state"


class _Program:
    """The program over all its lives: after a crash it is started again, if its state allows."""

    def __init__(self, settings: PersistentSettings, placement: Placement) -> None:
        self.workspace = Workspace(placement, settings.timeout)
        self.step: str | None = None
        self.state: Array | None = None
        self.state_is_lost = False
        self._dialogue: Dialogue | None = None
        try:
            self.workspace.stock(settings.files)
            self.workspace.prepare(settings.prepare)
            self._command = [self.workspace.fill(text, "command") for text in settings.command]
            self._command[0] = self.workspace.find_program(settings.command, "command")
            self.abilities = self._start()
        except BaseException:
            self.close()
            raise

    def _start(self) -> set[str]:
        self._dialogue = Dialogue(self.workspace, self._command)
        with self.talk() as dialogue:
            abilities = set(dialogue.ask(f"hello {_VERSION}").words)
            if self.state is not None:
                self.load(dialogue)
            if self.step:
                dialogue.ask(self.step)
        return abilities

    def load(self, dialogue: Dialogue) -> None:
        assert self.state is not None
        from_array(self.state, dialogue.folder / _STATE_FILE)
        dialogue.ask(f"load {_STATE_FILE}")

    @contextmanager
    def talk(self) -> Iterator[Dialogue]:
        """Lend the living program; failures get its command, folder and log."""
        if self._dialogue is None or not self._dialogue.alive:
            if self.state_is_lost:
                raise ProgramError("the program has ended, and its state with it", False)
            self._start()
        assert self._dialogue is not None
        with self._dialogue.blame():
            try:
                yield self._dialogue
            except ProgramError as error:
                self._dialogue.keep_folder()
                error.retryable &= self._dialogue.alive or not self.state_is_lost
                raise

    def close(self) -> None:
        if self._dialogue is not None:
            self._dialogue.close()
        self.workspace.close()


class PersistentSubdomain:
    """Speaks the line protocol."""

    def __init__(self, settings: PersistentSettings, program: _Program) -> None:
        self._settings, self._program = settings, program
        self._stepping = program.workspace.placement.stepping
        self._meshes: dict[str, InterfaceMesh] = {}
        self._digits: dict[tuple[str, str], Digits] = defaultdict(lambda: Digits(settings.digits))
        self._load_factor = 1.0

    def interface(self, side: str) -> InterfaceMesh:
        """Ask the program for a side's nodes."""
        if side not in self._meshes:
            key = f"subdomain.{self._program.workspace.placement.name}.side.{side}"
            hints = self._settings.side.get(side, SideHints())
            self._meshes[side] = describe_side(self._nodes(side), hints, self._settings, key)
        return at_load_factor(self._meshes[side], self._load_factor)

    def _nodes(self, side: str) -> Nodes:
        refuse = self._program.workspace.refuse
        if side.split() != [side]:
            raise refuse("side", f"the protocol cannot send the name '{side}'. Use one word.")
        with self._program.talk() as dialogue:
            try:
                reply = dialogue.ask(f"interface {side}")
            except Refusal as refusal:
                raise refuse("side", f"there is no side '{side}'; {refusal}") from None
            dimension = len(reply.rows[0]) if reply.rows else 0
            if not 1 <= dimension <= 3 or reply.words[:1] not in [[str(n)] for n in range(1, 10)]:
                cause = "the reply to interface must be rows of coordinates, then @ok COMPONENTS"
                raise ProgramError(cause, retryable=False)
            points, errors = _table(reply.rows, dimension, Digits())
        return Nodes(
            np.arange(1, len(points) + 1), points, int(reply.words[0]), float(errors.max())
        )

    def begin_step(self, step: Step) -> None:
        """Tell the program the time and the step size."""
        if self._stepping == "steady":
            return
        self._load_factor = step.time if self._stepping == "load" else 1.0
        unit = self._settings.time_unit if self._stepping == "time" else 1.0
        request = f"step {step.time / unit:.16e} {step.size / unit:.16e}"
        with self._program.talk() as dialogue:
            dialogue.ask(request)
        self._program.step = request

    def solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Send the data of all sides and read their answers."""
        request = with_roles(dirichlet, neumann)
        lines, shapes = [f"solve {len(request)}"], []
        for side, role, data in request:
            values = to_program(data, role, self.interface(side), self._settings)
            row = " ".join(["%.16e"] * values.shape[1])
            lines.append(f"{role} {side} {len(values)}")
            lines.append("\n".join([row] * len(values)) % tuple(values.ravel().tolist()))
            shapes.append(values.shape)
        answers = Answers(self._settings, self.interface)
        with self._program.talk() as dialogue:
            reply = dialogue.ask("\n".join(lines))
            rows, expected = reply.rows, sum(count for count, _ in shapes)
            if len(rows) != expected:
                raise ProgramError(f"the reply has {len(rows)} rows for {expected} nodes", False)
            for (side, role, _), (count, width) in zip(request, shapes, strict=True):
                answers.add(side, role, *_table(rows[:count], width, self._digits[side, role]))
                rows = rows[count:]
            magnitude = float(np.abs(parse_numbers(reply.words[:1])).sum())
        return answers.response(magnitude)

    def commit(self) -> None:
        """End the step."""
        with self._program.talk() as dialogue:
            dialogue.ask("commit")
        self._program.step, self._program.state_is_lost = None, True

    def field(self) -> Field | None:
        """Ask for the last solve's field, if the program offers it."""
        if "field" not in self._program.abilities or not self._meshes:
            return None
        mesh, settings = next(iter(self._meshes.values())), self._settings
        dimension = mesh.points.shape[1]
        with self._program.talk() as dialogue:
            table, _ = _table(dialogue.ask("field").rows, dimension + mesh.components, Digits())
        points = table[:, :dimension] * settings.length_unit
        values = table[:, dimension:] * settings.value_unit
        return (
            Field(quantity(settings, mesh.components), points, {}, values) if len(table) else None
        )

    def close(self) -> None:
        """End the program."""
        self._program.close()


class RestartablePersistentSubdomain(PersistentSubdomain):
    """For a program that can save its state: it has checkpoints, and outlives a crash."""

    def commit(self) -> None:
        """End the step and save its state."""
        super().commit()
        self._program.state = None
        self.save_state()

    def save_state(self) -> Mapping[str, Array]:
        """Return the program's state file, as bytes."""
        if self._program.state is None:
            with self._program.talk() as dialogue:
                (dialogue.folder / _STATE_FILE).unlink(missing_ok=True)
                dialogue.ask(f"save {_STATE_FILE}")
                self._program.state = as_array(dialogue.folder / _STATE_FILE)
            self._program.state_is_lost = False
        return {"file": self._program.state}

    def load_state(self, state: Mapping[str, Array]) -> None:
        """Hand the program a state file."""
        self._program.state, self._program.state_is_lost = state["file"], False
        with self._program.talk() as dialogue:
            self._program.load(dialogue)


def start_persistent(settings: PersistentSettings, placement: Placement) -> PersistentSubdomain:
    """Start the program, and return a subdomain with the abilities that it announces."""
    program = _Program(settings, placement)
    if placement.stepping not in ("steady", *program.abilities):
        program.close()
        raise program.workspace.refuse(
            "command",
            f"the program cannot take {placement.stepping} steps: its reply to hello lacks "
            f"'{placement.stepping}'. Remove [steps], or teach it the step request.",
        )
    kind = RestartablePersistentSubdomain if "state" in program.abilities else PersistentSubdomain
    return kind(settings, program)


def _table(rows: Sequence[list[str]], width: int, digits: Digits) -> tuple[Array, Array]:
    """Return the numbers of some rows and their rounding errors."""
    words = [word for row in rows for word in row]
    values = parse_numbers(words)
    if any(len(row) != width for row in rows):
        raise ProgramError(f"each row of this reply must hold {width} number(s)", retryable=False)
    digits.learn(words)
    return values.reshape(-1, width), digits.errors(values).reshape(-1, width)
