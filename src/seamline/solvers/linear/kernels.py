"""LAPACK and BLAS routines that work in place and let other threads run meanwhile.

SciPy's Python wrappers of them hold the interpreter's lock, and copy parts of arrays. The pointers
that it exports for Cython do neither.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from seamline.arrays import Array

_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def blas(name: str, *arguments: Any) -> None:
    """Call a routine with Fortran's arguments. An array stands for the address where it starts."""
    _routine(cython_blas, name)(*map(_reference, arguments))


def lapack(name: str, *arguments: Any) -> bool:
    """Likewise, but without the last argument, ``info``. Return whether it succeeded."""
    info = ctypes.c_int()
    _routine(cython_lapack, name)(*map(_reference, arguments), ctypes.byref(info))
    return not info.value


@cache
def _routine(module: Any, name: str) -> Any:
    capsule = module.__pyx_capi__[name]
    return ctypes.CFUNCTYPE(None)(_address_of(capsule, _name_of(capsule)))


def _reference(argument: Array | bytes | int | float) -> Any:
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(argument.ctypes.data)
    if isinstance(argument, bytes):
        return argument
    return ctypes.byref(
        ctypes.c_double(argument) if isinstance(argument, float) else ctypes.c_int(argument)
    )
