"""The subdomain tables of outside solvers. The adapters that they build are imported late."""

from pathlib import Path
from typing import ClassVar

from seamline.coupling.subdomain import Subdomain
from seamline.external import settings
from seamline.external.offers import OfferedSteps
from seamline.schema import Placement


class FileTable(settings.FileSettings):
    def build(self, placement: Placement) -> Subdomain:
        from seamline.external.files.adapter import FileSubdomain

        return FileSubdomain(self, placement)


class PersistentTable(settings.PersistentSettings):
    def build(self, placement: Placement) -> Subdomain:
        from seamline.external.persistent.adapter import start_persistent

        return start_persistent(self, placement)


class CalculixTable(settings.CalculixSettings):
    REL_TOL: ClassVar[float] = 2e-6
    """The default beside a program that prints 7 digits."""

    def build(self, placement: Placement) -> Subdomain:
        from seamline.external.calculix.building import build_calculix

        return build_calculix(self, placement)

    def offered_steps(self, folder: Path) -> OfferedSteps | None:
        from seamline.external.calculix.model.analysis import offered_steps

        return offered_steps(folder / self.deck)


class PythonTable(settings.PythonSettings):
    def build(self, placement: Placement) -> Subdomain:
        from seamline.external.python.adapter import build_instance

        return build_instance(self, placement)
