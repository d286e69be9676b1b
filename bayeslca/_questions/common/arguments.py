"""The options that the public functions share, and how they become settings and a table.

``reference`` describes each option for ``help()``.
"""

import re
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, TypeAlias, TypedDict

from bayeslca._base.errors import InputError, check_option_names, check_whole
from bayeslca._base.notices import Coded
from bayeslca._base.prior import Prior
from bayeslca._base.words import counted
from bayeslca._data.coding.table import Table
from bayeslca._data.limits import MAX_CLASSES, check_model_size
from bayeslca._data.options import Data, DataOptions, Names, as_list
from bayeslca._data.pipeline import load_table
from bayeslca._data.prior_table import read_prior_table
from bayeslca._fitting.settings import FitSettings
from bayeslca._questions.common.priors import PriorOptions, pop_defaults, prior_settings

Classes: TypeAlias = int | Iterable[int] | str | None

DEFAULT_CLASSES = tuple(range(1, 8))
MOST_REPLICATES = 100_000

# One number, or two joined by a hyphen or a colon.
_NUMBER_OR_RANGE = re.compile(r"\s*(?P<first>\d{1,9})\s*(?:[-:]\s*(?P<last>\d{1,9})\s*)?")


class ModelOptions(DataOptions, PriorOptions, total=False):
    """The options that define a model of the data."""


class EffortOptions(TypedDict, total=False):
    """The options that say how the mode of a model is found, and scored."""

    seed: int
    engine: str
    starts: int | None
    thorough: bool
    phi: float | None


class Options(ModelOptions, EffortOptions, total=False):
    """The options of every function that fits models to the user's data."""


def load_and_check(data: Data, classes: Classes, options: Any) -> tuple[Table, FitSettings]:
    """Check the options, read the data, and return them as a table with the settings of a fit."""
    check_option_names(options, Options)
    table, settings = _load(data, classes, options)
    check_model_size(max(settings.classes), sum(table.sizes))
    return table, settings


def _load(data: Data, classes: Classes, options: Any) -> tuple[Table, FitSettings]:
    """Read the data and any prior table. By default there are as many classes as that names."""
    settings, data_options = split_options(classes, options)
    prior_table = read_prior_table(data_options.pop("prior", None))
    prior_table.check_classes(None if classes is None else max(settings.classes))
    table = load_table(data, prior_table.class_names, **data_options)
    if data_options.get("columns") is None:
        prior_table.refuse_lost_variables(table, excluded=data_options.get("exclude"))
    prior, notices = prior_table.applied(settings.prior, table)
    if classes is None and prior.entries:
        settings = replace(settings, classes=(prior.least_classes,))
    if not (prior.entries or table.structure.only_in):
        prior = settings.prior  # the table changes nothing
    _check_classes_of_pairs(table, max(settings.classes))
    if notices:
        table = replace(table, notices=(*table.notices, *notices))
    return table, replace(settings, prior=prior)


def _check_classes_of_pairs(table: Table, most_classes: int) -> None:
    for *pair, in_class in table.structure.only_in:
        if in_class >= most_classes:
            raise InputError(
                f"dependent puts {':'.join(table.names_of(pair))} in class {in_class + 1}, but the "
                f"model has at most {counted(most_classes, 'class')}."
            )


def load_proposal(
    data: Data, clustering: Names | None, proposed: str | int, classes: Classes, options: Any
) -> tuple[Table, FitSettings, int]:
    """Return the table of a clustering set and a proposed variable, settings, and its position."""
    if len(as_list(proposed)) != 1:
        raise InputError(f"proposed must name one variable; got {proposed!r}.")
    if clustering is not None and options.get("columns") is not None:
        raise InputError("Name the clustering set in clustering or in columns, not in both.")
    if clustering is None:
        clustering = options.get("columns")
    if clustering is not None:
        columns = list(dict.fromkeys([*as_list(clustering), *as_list(proposed)]))
        options = options | {"columns": columns}
    table, settings = _load(data, classes, options)
    table.refuse_free_groups("One model of a proposed variable")
    variable = table.find(proposed, "proposed")[0]
    if len(table.names) == 1:
        raise InputError("The clustering set is empty: name the variables that define the classes.")
    return table, settings, variable


def split_options(classes: Classes, options: Any) -> tuple[FitSettings, dict[str, Any]]:
    """Return the settings that the prior's defaults and the effort make, and the other options."""
    rest = dict(options)
    prior = pop_defaults(rest, Prior())
    effort = {name: rest.pop(name) for name in EffortOptions.__annotations__ if name in rest}
    return FitSettings(class_counts(classes), prior, **effort), rest


def as_options(*settings: Any) -> dict[str, Any]:
    """Return the fields of some settings, each under the name of the argument that sets it."""
    options: dict[str, Any] = {}
    for group in settings:
        if isinstance(group, Prior):
            options["prior"] = group
        else:
            options |= {field.name: getattr(group, field.name) for field in fields(group)}
    if prior := options.pop("prior", None):
        return prior_settings(prior) | options
    return options


def class_counts(classes: Classes) -> tuple[int, ...]:
    """Return the sorted class counts of a number, several, or text such as "1-7" or "2,4"."""
    if classes is None:
        return DEFAULT_CLASSES
    if isinstance(classes, str):
        classes = _parse_class_counts(classes)
    given = classes if isinstance(classes, Iterable) else [classes]
    counts = {check_whole("classes", count, 1, MAX_CLASSES) for count in given}
    if not counts:
        raise InputError("classes is empty. Give a number such as 3, or a range such as 1-7.")
    return tuple(sorted(counts))


def _parse_class_counts(text: str) -> list[int]:
    refusal = f"classes must be like 3, 1-7 or 2,4; got {text!r}."
    counts: list[int] = []
    for part in text.split(","):
        match = _NUMBER_OR_RANGE.fullmatch(part)
        if not match:
            raise InputError(refusal)
        first = int(match["first"])
        last = int(match["last"] or first)
        if last < first:
            raise InputError(refusal)
        check_whole("classes", last, 1, MAX_CLASSES)
        counts += range(first, last + 1)
    return counts


def unused_option_notices(table: Table) -> list[Coded]:
    """Return a notice for each option that needs one final fit, for a question that makes none."""
    unused = []
    if table.outcomes:
        unused.append("outcomes")
    if table.two_step:
        unused.append("two_step")
    if table.group and table.group_model == "shared":
        unused.append("group")
    return [
        Coded(
            "option-unused",
            f"The {option} option only set its columns aside. It takes effect in a fit or a "
            "selection.",
        )
        for option in unused
    ]
