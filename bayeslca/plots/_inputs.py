"""Find, in the result that the user gave, the part that a plot shows."""

from typing import TypeVar

from bayeslca import Evidence, Fit, Selection
from bayeslca._base.errors import InputError

Part = TypeVar("Part")


def fit_of(result: object, plot: str, takes: str = "a Fit, a Selection or an Evidence") -> Fit:
    fit = result.fit if isinstance(result, Selection | Evidence) else result
    return require(fit, Fit, plot, takes)


def selection_of(result: object, plot: str) -> Selection:
    return require(result, Selection, plot, "a Selection, from bl.select")


def last_run(selection: Selection, method: str) -> object:
    """What ``audit``, ``stability`` or ``inclusion`` last returned."""
    if (part := getattr(selection, f"last_{method}")) is None:
        raise InputError(f"This selection has no {method} to plot. Call its {method}() first.")
    return part


def require(result: object, kind: type[Part], plot: str, takes: str) -> Part:
    if not isinstance(result, kind):
        raise InputError(f"plots.{plot} takes {takes}; got {type(result).__name__}.")
    return result
