"""The subdomain tables of outside solvers. The adapters that they build are imported late."""

from seamline.coupling.subdomain import Subdomain
from seamline.external import settings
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
    def build(self, placement: Placement) -> Subdomain:
        from seamline.external.calculix.adapter import CalculixSubdomain

        return CalculixSubdomain(self, placement)


class PythonTable(settings.PythonSettings):
    def build(self, placement: Placement) -> Subdomain:
        from seamline.external.python.adapter import build_instance

        return build_instance(self, placement)
