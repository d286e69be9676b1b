"""Names and figures as they stand in sentences."""

import math
import unicodedata
from collections.abc import Iterable

from bayeslca._questions.common.display import BIC_SIGN

BIC_MEANING = f"BIC weighs how well a model fits against how complex it is; here {BIC_SIGN}."
MONTE_CARLO = "A figure after ± is a Monte Carlo error: the noise of the computation itself."


def isolated(label: object) -> str:
    """A label that, if it runs from right to left, does not reorder the words around it."""
    text = str(label)
    if any(unicodedata.bidirectional(character) in ("R", "AL") for character in text):
        return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}"
    return text


def series(items: Iterable[object], most: int = 15, last: str = "and") -> str:
    """``a, b and c``, or ``a, b and 4 more``."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def names(labels: Iterable[object], most: int = 15) -> str:
    return series(map(isolated, labels), most)


def percent(share: float) -> str:
    """Whole, but never rounded to none or all."""
    return "<1%" if share < 0.005 else ">99%" if share >= 0.995 else f"{share:.0%}"


def number(value: float, form: str = ",.1f") -> str:
    """With a true minus sign; nothing for NaN."""
    return "" if math.isnan(value) else format(value, form).replace("-", "\N{MINUS SIGN}")


def give_or_take(value: float, error: float, form: str = "+.2f") -> str:
    return f"{number(value, form)} ± {number(error, form.lstrip('+'))}"
