"""Values that probably mean no answer. They are kept, and the option that drops them is given."""

import csv
import io
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

from bayeslca._base.words import quote, quoted
from bayeslca._data.cleaning.columns import Column
from bayeslca._data.labels import GAP_LABEL, Label, is_number, key, parse
from bayeslca._data.names import as_runs
from bayeslca._data.nonresponse import means_no_answer
from bayeslca._data.reading.source import Source

_USUAL = re.compile(r"-\d+|[6-9]|9+\d|9+0\d|(\d)\1+")
_MOST_POINTS = 25  # of a scale; more values are a measure, which may have far outliers
_FAR = 4  # times the length of the scale


def on_missing_codes(source: Source, columns: Sequence[Column]) -> list[str]:
    found = {c.name: codes for c in columns if (codes := _likely(c, source.synonyms(c.name)))}
    if not found:
        return []
    codes = list(dict.fromkeys(code for own in found.values() for code in own))
    clashes = (set(c.labels) & set(codes) - set(found.get(c.name, ())) for c in columns)
    if any(clashes):  # elsewhere they are answers
        groups: dict[tuple[Label, ...], list[str]] = {}
        for name, own in found.items():
            clash = set(next(c for c in columns if c.name == name).labels) & set(codes) - set(own)
            groups.setdefault(tuple(own if clash else codes), []).append(name)
        runs = {own: as_runs(names, source.names) for own, names in groups.items()}
        flag = " ".join(
            f"--na-in {for_shell(f'{_listed(x)}={_listed(own)}')}" for own, x in runs.items()
        )
        python: Any = {run: list(own) for own, names in runs.items() for run in names}
    else:
        flag, python = f"--na {for_shell(_listed(codes))}", codes
    labels = {
        code: source.reading.labels.get(name, {}).get(code)
        for name in found
        for code in found[name]
    }
    named = ", ".join(
        quote(code) + (f" ({label})" if label else "") for code, label in labels.items()
    )
    return [
        f"Kept what may be a code for no answer: {named} in {quoted(found)}. To read them as "
        f"gaps, add {flag} (in Python, na={python!r})."
    ]


def for_shell(text: str) -> str:
    """In double quotes where that will do, since Windows knows no others."""
    if re.fullmatch(r"[\w.,=-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'


def _listed(values: Iterable[Label]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()


def _likely(column: Column, synonyms: Mapping[Label, Label]) -> list[Label]:
    """Each label is judged by its words and by its number, either of which may be its synonym."""
    labels = [label for label in column.labels if label != GAP_LABEL]
    labels = (
        labels if len(labels) <= 1000 else labels[:500] + labels[-500:]
    )  # codes lie at the ends
    others = {key(parse(cell)): other for cell, other in synonyms.items()}
    forms = {x: [parse(others.get(key(parse(x)), x)), parse(x)] for x in labels}
    numbers = {x: float(n) for x, own in forms.items() for n in filter(is_number, own[::-1])}
    apart = _apart(sorted(set(numbers.values())))
    letters = len(numbers) > max(
        1, len(labels) / 2 - 1
    )  # as SAS exports its special missing values

    def is_code(form: Label) -> bool:
        return isinstance(form, str) and (
            means_no_answer(form) or (letters and form.isupper() and len(form) == 1)
        )

    signs = "+" in labels
    return [
        parse(x)
        for x in labels
        if numbers.get(x) in apart or (any(map(is_code, forms[x])) and not (signs and x == "-"))
    ]


def _apart(numbers: list[float]) -> set[float]:
    """Those outside the scale: usual codes just beyond it, and any that are far from it."""
    few = len(numbers) <= _MOST_POINTS and all(x.is_integer() for x in numbers)
    usual = {x for x in numbers if _USUAL.fullmatch(f"{x:.15g}")}
    if not few:
        usual = {x for x in usual if re.fullmatch(r"-[1789]|-?(9+\d|77+|88+)", f"{x:.15g}")}
    scale = [x for x in numbers if x not in usual]
    if not scale:
        return set()
    if few:  # keep the longest stretch without a great leap
        stretches = [scale[i:j] for i, j in combinations(range(len(scale) + 1), 2) if j > i + 1]
        scale = min(
            (s for s in stretches if 2 * len(s) >= len(scale) and _isolated(s, scale)),
            key=len,
            default=scale,
        )
    low, high = scale[0], scale[-1]
    margin = max(1, (high - low) / 4) if len(scale) > 1 else 6
    for x in sorted(usual, key=lambda x: abs(x - low)):
        if low - margin <= x <= high + margin:
            low, high = min(low, x), max(high, x)
    lopsided = few and high > -2 * low > 0  # as -1 beside 0 to 10; a bipolar scale is symmetric
    return {x for x in numbers if not low <= x <= high or (lopsided and x < 0)}


def _isolated(stretch: list[float], numbers: list[float]) -> bool:
    reach = _FAR * (stretch[-1] - stretch[0] + 1)
    return all(x in stretch or not stretch[0] - reach <= x <= stretch[-1] + reach for x in numbers)
