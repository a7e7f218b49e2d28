"""Couple independent solvers across the seams of a domain.

``run`` solves a case, ``fixed_point`` any x = T(x), and ``accelerator`` serves a loop of your own.
Your own solver is a ``Subdomain``, and your own method an ``Accelerator``.
"""

import lazy_loader

__version__ = "0.1.0"
# The names are listed in __init__.pyi, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("precice")  # or "import *" would hide pyprecice's module
