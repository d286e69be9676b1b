"""Write names and numbers as they stand in the sentences of a report."""

import math
import unicodedata
from collections.abc import Iterable

from bayeslca._questions.common.display import BIC_SIGN

BIC_MEANING = f"BIC weighs how well a model fits against how complex it is; here {BIC_SIGN}."
MONTE_CARLO = "A figure after ± is a Monte Carlo error: the noise of the computation itself."

_RIGHT_TO_LEFT = ("R", "AL")  # Unicode's classes of letters such as Hebrew and Arabic ones


def isolated(label: object) -> str:
    """Return a label as text that, if it runs from right to left, reorders no words around it."""
    text = str(label)
    if any(unicodedata.bidirectional(character) in _RIGHT_TO_LEFT for character in text):
        return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}"
    return text


def series(items: Iterable[object], most: int | None = 15, conjunction: str = "and") -> str:
    """Return "a, b and c", or with more than ``most`` items, "a, b and 4 more"."""
    texts = [str(item) for item in items]
    if most is not None and len(texts) > most:
        named = texts[: most - 1]
        texts = [*named, f"{len(texts) - len(named):,} more"]
    if len(texts) < 2:
        return "".join(texts)
    return f"{', '.join(texts[:-1])} {conjunction} {texts[-1]}"


def names(labels: Iterable[object], most: int | None = 15, conjunction: str = "and") -> str:
    """Return a ``series`` of the user's own labels, each of them ``isolated``."""
    return series([isolated(label) for label in labels], most, conjunction)


def percent(share: float) -> str:
    """Return a share as a whole percentage, but never as 0% or 100%."""
    if share < 0.005:
        return "<1%"
    if share >= 0.995:
        return ">99%"
    return f"{share:.0%}"


def number(value: float, form: str = ",.1f") -> str:
    """Return a number in the given format, with a true minus sign. NaN gives an empty string."""
    if math.isnan(value):
        return ""
    return format(value, form).replace("-", "\N{MINUS SIGN}")


def with_error(value: float, error: float, form: str = "+.2f") -> str:
    """Return "value ± error". Both have the given format, but the error never has a sign."""
    return f"{number(value, form)} ± {number(error, form.lstrip('+'))}"
