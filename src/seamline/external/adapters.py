"""The subdomain tables of outside solvers. The adapters that they build are imported late."""

from seamline.coupling.subdomain import Subdomain
from seamline.external import settings
from seamline.schema import Placement


class FileTable(settings.FileSettings):
    def build(self, placement: Placement) -> Subdomain:
        """Read the templates and run ``prepare``."""
        from seamline.external.files.adapter import FileSubdomain

        return FileSubdomain(self, placement)


class PersistentTable(settings.PersistentSettings):
    def build(self, placement: Placement) -> Subdomain:
        """Run ``prepare`` and start the program."""
        from seamline.external.persistent.adapter import start_persistent

        return start_persistent(self, placement)


class CalculixTable(settings.CalculixSettings):
    def build(self, placement: Placement) -> Subdomain:
        """Read and check the deck."""
        from seamline.external.calculix.adapter import CalculixSubdomain

        return CalculixSubdomain(self, placement)


class PythonTable(settings.PythonSettings):
    def build(self, placement: Placement) -> Subdomain:
        """Import the class and make an instance."""
        from seamline.external.python.adapter import build_instance

        return build_instance(self, placement)
