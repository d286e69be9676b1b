"""Prior sensitivity analysis: an evidence or a Bayes factor, estimated again under other priors."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypedDict, Unpack

import pandas as pd

from bayeslca._base.errors import InputError, announce, check_option_names
from bayeslca._base.prior import DEFAULTS, Prior
from bayeslca._base.words import counted
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.table import Table
from bayeslca._data.options import as_list
from bayeslca._data.prior_table import PriorData
from bayeslca._questions.common.display import Tables
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.output import Out, workspace
from bayeslca._questions.common.priors import pop_prior
from bayeslca._questions.common.result import Result
from bayeslca._scorers.estimates import Estimates

# The values that are tried, one at a time, when the user gives no grid.
_DEFAULT_VARIATIONS: dict[str, list[float]] = {
    "class_concentration": [4],
    "item_concentration": [0.5, 2],
    "effect_sd": [1, 5],
}

_OWN_TABLE = "own"  # the name of the prior table that the result was computed with
_OWN_PRIOR = "as given"

GridValues: TypeAlias = float | Iterable[float]


class Grid(TypedDict, total=False):
    """The values to try for each setting of the prior."""

    class_concentration: GridValues
    item_concentration: GridValues
    effect_sd: GridValues
    prior: PriorData | Mapping[str, PriorData]


class SensitivityPlan(NamedTuple):
    """What a result must supply to be computed again under other priors."""

    settings: EvidenceSettings  # those that it was computed with
    has_effects: bool  # whether its models have any parameter that ``effect_sd`` applies to
    most_classes: int
    compute_rows: Callable[[Estimates], list[dict[str, Any]]]  # its figures under one prior


class PriorSensitive(Result):
    """A result that can be computed again under a grid of priors."""

    _sensitivity: tuple[dict[str, Any], ...]

    @property
    def last_sensitivity(self) -> pd.DataFrame | None:
        """Return what ``sensitivity`` last returned, or None."""
        return pd.DataFrame(self._sensitivity) if self._sensitivity else None

    @with_shared_arguments()
    def sensitivity(
        self,
        *,
        jobs: int | None = None,
        executor: Any = None,
        out: Out = None,
        **grid: Unpack[Grid],
    ) -> pd.DataFrame:
        """Estimate the evidence again, under every combination of some settings of the prior.

        With no setting given, it takes the result's own prior and then changes one at a time:
        ``class_concentration`` to 4, ``item_concentration`` to 0.5 and 2, and ``effect_sd``, where
        it matters, to 1 and 5. It also tries leaving out any prior table. The result is kept as
        ``last_sensitivity``.

        BIC has no prior, and stands beside each for comparison. The singular BIC takes each
        prior's ``class_concentration`` as its ``phi``, unless the result was given a ``phi``.

        Parameters
        ----------
        class_concentration : float or list of float, optional
            Concentrations to try for the Dirichlet prior on the class weights.
        item_concentration : float or list of float, optional
            Concentrations to try for the Dirichlet prior on the answers in each class.
        effect_sd : float or list of float, optional
            Prior standard deviations to try for a log odds ratio.
        prior : DataFrame, path, list or dict, optional
            Prior tables to try, in a list or by name, as in ``{"sceptic": one, "none": []}``.

        Returns
        -------
        DataFrame
            The three settings of each prior, the name of any ``prior`` table, and the figures under
            it. A comparison has one row for each prior, with its Bayes factor. An evidence has one
            for each prior and class count.
        """
        plan = self._sensitivity_plan(jobs)
        priors = _priors_of(grid, plan, self._table)
        workers = Workers(jobs, executor)
        rows = []
        with workspace(out, type(self)) as space:
            journal = space.journal("sensitivity", self._table, plan.settings)
            estimates = Estimates(self._table.patterns, plan.settings, workers, journal)
            for prior, table_name in priors:
                estimates.settings = replace(plan.settings, prior=prior)
                named = {"prior": table_name} if table_name else {}
                rows += [named | prior.defaults | row for row in plan.compute_rows(estimates)]
            self._sensitivity = tuple(rows)
            space.keep(self)
        return pd.DataFrame(rows)

    def _sensitivity_plan(self, jobs: int | None) -> SensitivityPlan:
        raise NotImplementedError


def by_prior(result: PriorSensitive) -> dict[str, pd.DataFrame]:
    """Return the rows of the last sensitivity analysis under a short name for each prior.

    The name lists what differs from the result's own prior, such as "item_concentration 0.5".
    """
    if (frame := result.last_sensitivity) is None:
        return {}
    own = result.settings | {"prior": _OWN_TABLE if "prior" in result.settings else ""}
    settings = frame.filter(["prior", *DEFAULTS])

    def name_of(row: pd.Series) -> str:
        changes = [
            f"{name} {value}" if isinstance(value, str) else f"{name} {value:g}"
            for name, value in row.items()
            if value != own[name]
        ]
        return ", ".join(changes) or _OWN_PRIOR

    return dict(iter(frame.groupby(settings.apply(name_of, axis="columns"), sort=False)))


def prior_finding(result: PriorSensitive, other_conclusions: Mapping[str, str]) -> str:
    """Return a sentence on whether a conclusion depends on the prior.

    ``other_conclusions`` has a clause for each prior, by its name, under which it is another.
    """
    tried = [name for name in by_prior(result) if name != _OWN_PRIOR]
    if not tried:
        return "Another prior may change this: sensitivity(), or --sensitivity, tries some."
    if not other_conclusions:
        return f"The conclusion is the same under the {counted(len(tried), 'other prior')} tried."
    priors_of: dict[str, list[str]] = {}
    for name, conclusion in other_conclusions.items():
        priors_of.setdefault(conclusion, []).append(name)
    clauses = [
        f"with {' or '.join(names)}, {conclusion}" for conclusion, names in priors_of.items()
    ]
    return f"The conclusion depends on the prior: {'; '.join(clauses)}."


def sensitivity_tables(result: PriorSensitive) -> Tables:
    """Return the last sensitivity analysis as it is saved, if there was one."""
    frame = result.last_sensitivity
    return {} if frame is None else {"sensitivity": frame}


def _priors_of(grid: Grid, plan: SensitivityPlan, table: Table) -> list[tuple[Prior, str]]:
    """Return every combination of the values given, or with none, the result's own and variations.

    Each prior comes with the name of its table, which is empty if no tables are involved.
    """
    check_option_names(grid, Grid)
    base = plan.settings.prior
    own_table = _OWN_TABLE if base.entries else ""
    if not grid:
        priors = [(base, own_table)]
        for name, values in _DEFAULT_VARIATIONS.items():
            if plan.has_effects or name != "effect_sd":
                priors += [(base.with_defaults({name: value}), own_table) for value in values]
        if base.entries:
            priors.append((replace(base, entries=()), "none"))
        return list(dict.fromkeys(priors))

    axes: dict[str, Any] = base.defaults | dict(grid)
    by_name = _by_name(axes.pop("prior")) if "prior" in axes else {own_table: None}
    priors = []
    for name, prior_table in by_name.items():
        for combination in product(*map(as_list, axes.values())):
            options = dict(zip(axes, combination, strict=True)) | {"prior": prior_table}
            prior, notices = pop_prior(options, base, table, plan.most_classes)
            announce(notices)
            priors.append((prior, name))
    if not priors:
        raise InputError("The grid of priors is empty. Give each setting at least one value.")
    return priors


def _by_name(tables: Any) -> dict[str, Any]:
    """Return one or more prior tables by their names: those given, their files', or numbers."""
    if isinstance(tables, Mapping):
        return {str(name): [] if table is None else table for name, table in tables.items()}
    is_several = isinstance(tables, list | tuple) and not any(
        isinstance(x, Mapping) for x in tables
    )
    by_name = {}
    for number, table in enumerate(tables if is_several else [tables], 1):
        name = Path(table).name if isinstance(table, str | os.PathLike) else ""
        if not name or name in by_name:
            name = f"table {number}"
        by_name[name] = [] if table is None else table
    return by_name
