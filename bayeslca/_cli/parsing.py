"""Turn the options as the user typed them into the values that the Python functions take."""

import csv
import re
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

import typer

from bayeslca._base.errors import InputError
from bayeslca._cli.terminal import BAD_INPUT

# The options whose entries are written as COLUMNS=VALUES, each with an example for its error.
_BY_COLUMN = {
    "na_in": "q1..q6=7,9",
    "order": "q1..q6=low,mid,high",
    "recode": "q1..q6=1:low,2:low,3:high, or age=30,50",
    "fill": "q1..q6=no",
    "at": "age=30,50",
    "costs": "q1..q6=10",
}
# An entry is divided at its first = that is not inside double quotes.
_ENTRY = re.compile(r'(?P<columns>(?:"[^"]*"|[^="])+)=(?P<values>.+)')


def flag_of(name: str) -> str:
    """Return the flag of a Python argument: ``--two-step`` for ``two_step``."""
    return "--" + name.replace("_", "-")


def python_options(as_typed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that were given, with their lists and mappings parsed."""
    options: dict[str, Any] = {}
    for name, value in as_typed.items():
        if value is None or value is False:
            continue
        if name in _BY_COLUMN:
            options[name] = _by_column(name, value)
        elif name == "count_prior":
            options[name] = _numbers_or_word(value)
        elif isinstance(value, list):
            options[name] = _split_at_commas(value)
        else:
            options[name] = value
    if "na_in" in options:  # Python's ``na`` takes both, with "*" standing for every column
        options["na"] = {"*": options.get("na", [])} | options.pop("na_in")
    return options


def _split_at_commas(texts: Iterable[str]) -> list[str]:
    """Return the items of all the texts. An item that holds a comma is put in double quotes."""
    rows = csv.reader(texts, skipinitialspace=True)
    return [item.strip() for row in rows for item in row if item.strip()]


def whole_numbers(flag: str, text: str) -> list[int]:
    """Return the numbers of a list such as "100,200"."""
    try:
        return [int(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} must be whole numbers, like 100,200; got {text!r}.") from None


def _numbers_or_word(text: str) -> list[float] | str:
    """Return a list of numbers as such, and any other text as it is."""
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        return text


def _by_column(option: str, entries: list[str]) -> Mapping[str, Any]:
    """Return entries of the form COLUMNS=VALUES as the mapping that Python takes."""
    values_of: dict[str, list[str]] = {}
    for entry in entries:
        match = _ENTRY.fullmatch(entry)
        if match is None:
            _refuse(option, entry)
        for column in _split_at_commas([match["columns"]]):
            values_of.setdefault(column, []).extend(_split_at_commas([match["values"]]))
    if option == "fill":  # its value is one answer, so any comma was part of that
        return {column: ", ".join(values) for column, values in values_of.items()}
    if option == "costs":
        return {column: _cost(values) for column, values in values_of.items()}
    if option == "recode":
        return {column: _recoding(values) for column, values in values_of.items()}
    return values_of


def _cost(values: list[str]) -> float:
    try:
        (cost,) = map(float, values)
    except ValueError:
        _refuse("costs", ",".join(values))
    return cost


def _recoding(values: list[str]) -> dict[str, str] | list[str]:
    """Return cut points as they are, and entries of the form OLD:NEW as a mapping."""
    if not any(":" in value for value in values):
        return values
    if not all(":" in value for value in values):
        _refuse("recode", ",".join(values))
    pairs = [value.rsplit(":", 1) for value in values]
    return {old.strip(): new.strip() for old, new in pairs}


def _refuse(option: str, entry: str) -> NoReturn:
    """Say what an entry should look like, and exit as for any other fault in the input."""
    example = _BY_COLUMN[option]
    typer.echo(f"Error: {flag_of(option)} must be like {example}; got {entry!r}.", err=True)
    raise typer.Exit(BAD_INPUT)
