"""Text whose columns are known by their places in the line."""

import re
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise, zip_longest
from typing import Any, TypeAlias

from bayeslca._base.errors import InputError
from bayeslca._data.options import as_list
from bayeslca._data.reading.raw import Row

Fields: TypeAlias = list[slice]

_PACKED = re.compile(r"[0-9.* ]+")
_WIDTH = re.compile(r"\s*(?:(\d{1,4})\s*[x*]\s*)?([1-9]\d{0,3})\s*")


def given_fields(widths: Any) -> Fields:
    """From numbers, or text such as ``"4,6x1"``: one field of 4 characters, then six of 1."""
    parts = [part for each in as_list(widths) for part in str(each).split(",")]
    matches = list(filter(None, map(_WIDTH.fullmatch, parts)))
    if not parts or len(matches) < len(parts):
        raise InputError(f"widths must be like 3,1,1 or 3,20x1; got {widths!r}.")
    sizes = [int(match[2]) for match in matches for _ in range(int(match[1] or 1))]
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def packed_fields(lines: list[str]) -> Fields:
    """One character an answer, if the lines are runs of digits of one length."""
    length = max(map(len, lines))
    usual = sum(len(line) == length for line in lines) > len(lines) / 2
    pieces = {len(line.split()) for line in lines}
    separated = len(_filled_runs(lines)) > 1 or (len(pieces) == 1 and pieces != {1})
    decimals = all(re.fullmatch(r" *\d+\.\d+", line) for line in lines)
    if length < 3 or len(lines) < 5 or not usual or separated or decimals:
        return []
    return given_fields(f"{length}x1") if all(map(_PACKED.fullmatch, lines)) else []


def aligned_fields(lines: list[str]) -> Fields:
    """Columns lined up with spaces, where a gap is left blank."""
    fields, pieces = _filled_runs(lines), [len(line.split()) for line in lines]
    if (
        min(pieces) == max(pieces)
        or len(fields) != max(pieces)
        or any("\t" in x or '"' in x for x in lines)
    ):
        return []
    # A line that is merely short may have lost any of its cells.
    if all(
        line[field].strip()
        for line in lines
        for field in fields
        if field.start < len(line.rstrip())
    ):
        return []
    edges = [0, *(field.stop for field in fields[:-1]), None]
    return [slice(*ends) for ends in pairwise(edges)]


def fixed_rows(lines: Iterable[str], fields: Fields) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if fields[-1].stop and len(line.rstrip()) > fields[-1].stop:
            raise InputError(
                f"Line {number:,} of the file has {len(line.rstrip())} characters, but its fields "
                f"take {fields[-1].stop}. Give the width of each in the widths option."
            )
        if line.strip("\r\n"):
            yield number, [line[field].strip() for field in fields]


def _filled_runs(lines: list[str]) -> Fields:
    """The stretches of places in which some line has a character."""
    places = zip_longest(*lines, fillvalue=" ")
    marks = "".join(" " if set(place) == {" "} else "x" for place in places)
    return [slice(*match.span()) for match in re.finditer("x+", marks)]
