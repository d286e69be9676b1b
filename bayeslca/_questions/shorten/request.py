"""Check the options of a short form, and read the wording of its questions."""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias, TypedDict

import numpy as np

from bayeslca._base.errors import InputError, check_option_names, check_positive, check_whole
from bayeslca._base.words import counted, quote, quoted
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Names
from bayeslca._data.pipeline import read_frame
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.short_form.lists import Candidates
from bayeslca._questions.shorten.folds import n_units
from bayeslca._questions.shorten.result import Request

DEFAULT_AGREEMENT = 0.95
_DEFAULT_FOLDS = 5
_MOST_FOLDS = 100
# The folds are drawn up to ten times, or until about so many rows have been held out.
_MOST_DEFAULT_REPEATS = 10
_ROWS_TO_HOLD_OUT = 10_000
_MOST_ROWS = 10**9  # the limit of NumPy's hypergeometric sampler

Wording: TypeAlias = "Mapping[Any, str] | str | os.PathLike[str] | None"


class ShortenOptions(TypedDict, total=False):
    """The options of ``shorten``, beyond its target."""

    costs: Mapping[str, float] | None
    ask: Names | None
    never_ask: Names | None
    wording: Wording
    folds: int
    repeats: int | None
    seed: int
    jobs: int | None


def check_target(agreement: Any, size: Any) -> tuple[float | None, int | None]:
    """Return the agreement to reach or the size of the list, of which just one is None."""
    if size is not None:
        if agreement is not None:
            raise InputError("Give an agreement to reach or a size for the list, not both.")
        return None, check_whole("size", size, 1)
    if agreement is None:
        return DEFAULT_AGREEMENT, None
    if isinstance(agreement, bool) or not (
        isinstance(agreement, Real) and 0 < float(agreement) <= 1
    ):
        raise InputError(
            f"agreement is a share, above 0 and at most 1; got {agreement!r}. For a number of "
            "questions, use size."
        )
    return float(agreement), None


def request_of(
    table: Table, settings: FitSettings, agreement: Any, size: Any, options: ShortenOptions
) -> Request:
    """Return what was asked for, with the defaults filled in, or refuse it."""
    check_option_names(options, ShortenOptions)
    agreement, size = check_target(agreement, size)
    ask = tuple(table.names_of(table.find(options.get("ask"), "ask")))
    never_ask = tuple(table.names_of(table.find(options.get("never_ask"), "never_ask")))
    if both := [name for name in ask if name in never_ask]:
        raise InputError(f"ask and never_ask both name {quoted(both)}.")
    n_allowed = len(table.names) - len(never_ask)
    if n_allowed < (size or 1):
        raise InputError(f"Only {counted(n_allowed, 'variable')} may be asked, not {size or 1}.")
    if size is not None and size < len(ask):
        raise InputError(f"ask names {len(ask)} variables, which a list of {size} cannot hold.")

    if table.n_rows >= _MOST_ROWS:
        raise InputError(f"Cross-validation takes fewer than {_MOST_ROWS:,} rows.")
    units = n_units(table)
    if units < 2:
        raise InputError("Cross-validation needs two or more clusters.")
    folds = options.get("folds", min(_DEFAULT_FOLDS, units))
    repeats = options.get("repeats")
    if repeats is None:
        repeats = min(max(_ROWS_TO_HOLD_OUT // table.n_rows, 1), _MOST_DEFAULT_REPEATS)
    return Request(
        agreement,
        size,
        _costs(table, options.get("costs")),
        ask,
        never_ask,
        check_whole("folds", folds, 2, min(units, _MOST_FOLDS)),
        check_whole("repeats", repeats, 1, _MOST_FOLDS),
        check_whole("seed", options.get("seed", settings.seed), 0),
        settings.prior,
    )


def _costs(table: Table, given: Any) -> dict[str, float]:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise InputError(f"costs must be a dict, such as {{'scan': 10}}; got {given!r}.")
    return {
        table.names[m]: check_positive(f"The cost of {quote(table.names[m])}", cost)
        for names, cost in given.items()
        for m in table.find(names, "costs")
    }


def candidates_of(table: Table, request: Request) -> Candidates:
    positions = range(len(table.names))
    return Candidates(
        allowed=tuple(m for m in positions if table.names[m] not in request.never_ask),
        required=tuple(m for m in positions if table.names[m] in request.ask),
        costs=np.array([request.costs.get(name, 1.0) for name in table.names]),
    )


def worded(table: Table, wording: Wording) -> tuple[Table, dict[str, str]]:
    """Return the table with any words for its answers, and the words of its questions."""
    questions = table.meanings
    value_labels = dict(table.value_labels)
    for key, text in _entries(wording).items():
        name, answer = key if isinstance(key, tuple) and len(key) == 2 else (key, None)
        for m in table.find(name, "wording"):
            name = table.names[m]
            if answer is None:
                questions[name] = str(text)
                continue
            if (code := table.category_of(m, answer)) is None:
                raise InputError(
                    f"wording names the answer {quote(answer)}, but {quote(name)} has "
                    f"{quoted(table.categories[m])}."
                )
            words = list(value_labels.get(name, map(str, table.categories[m])))
            words[code] = str(text)
            value_labels[name] = tuple(words)
    for name, labels in value_labels.items():
        if len(set(labels)) < len(labels):
            raise InputError(f"wording gives two answers to {quote(name)} the same words.")
    return replace(table, value_labels=value_labels), questions


def _entries(wording: Wording) -> dict[Any, Any]:
    """Return the text of each variable, or of each (variable, answer), from a mapping or a file."""
    if wording is None:
        return {}
    if isinstance(wording, Mapping):
        return dict(wording)
    frame, _ = read_frame(wording)
    if "text" not in frame.columns.str.lower():  # among words, the headings may pass for a row
        frame, _ = read_frame(wording, header=1)
    frame = frame.rename(columns=str.lower)
    if not {"variable", "text"} <= set(frame.columns):
        raise InputError(
            "The file of wording needs the columns variable and text, and may have category; it "
            f"has {quoted(frame.columns)}."
        )
    frame = frame.reindex(columns=["variable", "category", "text"]).dropna(subset="text")
    if frame.empty:
        raise InputError("The file of wording has no text.")
    if len(twice := frame[frame.duplicated(["variable", "category"])]):
        raise InputError(
            "The file of wording has two texts for one question or answer of "
            f"{quote(twice['variable'].iloc[0])}. Each answer needs its category."
        )
    frame = frame.astype(object).where(frame.notna(), None)
    return {(str(name), answer): text for name, answer, text in frame.itertuples(index=False)}
