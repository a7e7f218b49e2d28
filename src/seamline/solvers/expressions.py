"""Formulas in x, y, z and t. They are parsed against a list of allowed forms and never executed."""

import ast
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from seamline.arrays import Array
from seamline.errors import suggest
from seamline.solvers.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from seamline.text import PROCESS_WIDE

_Formula = Callable[[Mapping[str, Any]], Any]

_VARIABLES = ("x", "y", "z", "t")
_TEMPERATURES = ("t", "temp", "temperature")
_CONSTANTS = {"pi": np.pi, "e": np.e}
_UNARY_NAMES = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "abs")
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in (*_UNARY_NAMES, "sign", "floor", "ceil")},
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
# A ^ is read as a power; the others are what word processors make of - and *.
_SPELLINGS = str.maketrans({"^": "**", "\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*"})


class Expression:
    """A checked formula. Raises ValueError, with the remedy, for anything else."""

    def __init__(self, text: str) -> None:
        tree = _syntax_tree(text)
        self._formula = _translate(tree, depth=1)
        self.uses_time = any(isinstance(n, ast.Name) and n.id == "t" for n in ast.walk(tree))

    def __call__(self, points: Array, time: float) -> Array:
        """Evaluate at (points, dimension); coordinates that the mesh lacks are zero."""
        variables = {"y": 0.0, "z": 0.0, "t": time} | dict(zip("xyz", points.T, strict=False))
        with np.errstate(all="ignore"):
            return np.full(len(points), self._formula(variables), dtype=float)


@lru_cache(maxsize=256)
def parse(text: str) -> Expression:
    """Return the formula in this text."""
    return Expression(text)


def _syntax_tree(text: str) -> ast.expr:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise ValueError(f"an expression may have at most {MAX_EXPRESSION_LENGTH} characters")
    if "#" in text:
        raise ValueError("an expression cannot hold a comment; put it after the closing quote")
    try:
        with PROCESS_WIDE, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(" ".join(text.translate(_SPELLINGS).split()), mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise _too_deep() from None
        raise ValueError(
            f"cannot read the expression {text[:80]!r}. Write it like '2*x + sin(pi*t)', "
            "with every * spelt out and no units"
        ) from None


def _too_deep() -> ValueError:
    return ValueError(f"an expression may be nested at most {MAX_EXPRESSION_DEPTH} levels deep")


def _translate(node: ast.expr, depth: int) -> _Formula:
    if depth > MAX_EXPRESSION_DEPTH:
        raise _too_deep()
    if isinstance(node, ast.Name):
        return _look_up(node.id)
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        number = float(str(node.value))  # by way of text, a huge integer becomes inf
        return lambda _: number
    function, operands = _operation(node)
    parts = [_translate(operand, depth + 1) for operand in operands]
    return lambda variables: 1.0 * function(*(part(variables) for part in parts))


def _look_up(name: str) -> _Formula:
    if name in _CONSTANTS:
        return lambda _: _CONSTANTS[name]
    if name in _VARIABLES:
        return lambda variables: variables[name]
    if name.lower() in _TEMPERATURES:
        raise ValueError(
            f"unknown name '{name}' in an expression, which cannot depend on the temperature (the "
            "time is t). For a flux h * (ambient - T), write "
            "convection = { coefficient = 750.0, ambient = 0.0 } with your own values"
        )
    known = [*_VARIABLES, *_CONSTANTS]
    raise ValueError(f"unknown name '{name}' in an expression. {suggest(name, known)}")


def _operation(node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
    match node:
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)], [operand]
        case ast.Compare(left, tests, others) if all(type(test) in _OPERATORS for test in tests):
            return _chain([_OPERATORS[type(test)] for test in tests]), [left, *others]
        case ast.Call(ast.Name(name), arguments, []):
            return _function(name, len(arguments)), arguments
        case ast.Tuple():
            raise ValueError("an expression is one value: write decimals with a point, not a comma")
    raise ValueError(
        "an expression may hold only numbers, x, y, z, t, pi, e, + - * / % **, < <= > >= "
        f"and the functions {', '.join(_FUNCTIONS)}"
    )


def _chain(tests: list[Callable[..., Any]]) -> Callable[..., Any]:
    return lambda *values: reduce(
        np.logical_and, (test(*values[i : i + 2]) for i, test in enumerate(tests))
    )


def _function(name: str, arguments: int) -> Callable[..., Any]:
    if name not in _FUNCTIONS:
        raise ValueError(f"unknown function '{name}'. {suggest(name, _FUNCTIONS)}")
    function, expected = _FUNCTIONS[name]
    if arguments != expected:
        raise ValueError(f"{name} takes {expected} argument(s), not {arguments}")
    return function
