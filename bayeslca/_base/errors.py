"""The package's one error and one warning, and the checks of options that raise the error."""

import importlib
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """The data or the options cannot be used. The message names the cause."""


class Notice(UserWarning):
    """Something the user should know about the data or a result; also kept in ``.notices``."""


def announce(notices: Iterable[str]) -> None:
    """Warn of each notice at the line that called the public function calling this one."""
    for notice in notices:
        warnings.warn(notice, Notice, stacklevel=3)


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. In a checkout of bayeslca, run: "
            f'pip install ".[{extra}]"'
        ) from error


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    """Refuse an option that is not one of its choices."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")


def check_whole(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Return an option as an int, or refuse it if it is not a whole number in range."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}; got {value!r}.")
    return int(value)


def check_option_names(options: Mapping[str, Any], known: type) -> None:
    """Refuse a keyword that is not a field of the ``TypedDict`` ``known``, as Python would."""
    for name in options:
        if name not in known.__annotations__:
            choices = ", ".join(known.__annotations__)
            raise TypeError(f"Unexpected keyword argument {name!r}; the options are {choices}.")


def check_positive(name: str, value: Any) -> float:
    """Return a positive, finite number as a float, and refuse anything else."""
    if not (isinstance(value, Real) and math.isfinite(value) and float(value) > 0):
        raise InputError(f"{name} must be a positive number; got {value!r}.")
    return float(value)
