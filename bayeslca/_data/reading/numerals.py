"""Numbers written with decimal commas or thousands separators."""

import re

from bayeslca._data.labels import GAPS

_SPACES = " \u00a0\u202f'"
_MARKED = re.compile(f"\\d[,{_SPACES}]\\d")
_MOST_CHOICES = 10


def _convention(groups: str, point: str) -> tuple[re.Pattern[str], dict[int, str | None]]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{groups}]\d{{3}})+)"
    pattern = re.compile(rf"[+\u2212-]?{whole}([{point}]\d+)?([eE][+-]?\d+)?")
    return pattern, dict.fromkeys(map(ord, groups)) | {ord(point): "."}


_POINT = _convention("," + _SPACES, ".")
_COMMA = _convention("." + _SPACES, ",")


def plain_numerals(values: list[str], *, commas_expected: bool) -> list[str] | None:
    """A column's distinct cells as plain numbers, if they can be read in only one way.

    ``1,500`` alone could be either of two numbers, and stays text. So do a few values such as
    ``1,3`` where decimal commas are not expected: they may be the choices 1 and 3.
    """
    if not any(map(_MARKED.search, values)):
        return None
    values = [value.strip() for value in values]
    filled = [value for value in values if value.lower() not in GAPS]
    conventions = [_POINT]
    if commas_expected or len(filled) > _MOST_CHOICES or not all(map(_could_be_choices, filled)):
        conventions.append(_COMMA)
    readings = [
        [value if value.lower() in GAPS else value.translate(table) for value in values]
        for pattern, table in conventions
        if all(map(pattern.fullmatch, filled))
    ]
    return readings[0] if readings and readings[0] == readings[-1] else None


def _could_be_choices(value: str) -> bool:
    return re.fullmatch(r"[1-9]\d?(,[1-9]\d?)?", value) is not None
