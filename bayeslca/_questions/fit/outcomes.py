"""How outcomes differ between the classes, by the BCH method.

Comparing an outcome across each row's likeliest class is biased toward no difference, since some
rows are misclassified. The method of Bolck, Croon and Hagenaars (2004), as Vermunt (2010) states
it, gives each row a weight for every class that undoes this. ``_fitting.external.bch`` computes the
weights and the means; this module makes the tables of them.

A numeric outcome has one *figure*, its mean. A categorical one has a figure for each category, its
share, except that of two categories only the second is given.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats
from bayeslca._base.notices import Coded
from bayeslca._base.words import counted, quote
from bayeslca._data.cleaning.outcomes import Measure
from bayeslca._data.coding.survey import degrees_of_freedom
from bayeslca._data.coding.table import Table
from bayeslca._fitting.checks.statistics import criteria
from bayeslca._fitting.external.bch import bch_weights, class_means, wald_of_equality
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._questions.common.display import (
    Block,
    Titled,
    as_html,
    as_text,
    notice_paragraphs,
    plain,
)
from bayeslca._questions.common.indexes import class_index
from bayeslca._questions.fit.covariates import UPPER_QUANTILE

_LEAST_ENTROPY = 0.6  # a rule of thumb, below which the correction is not to be trusted
_ROUNDING = 1e-9  # by which a mean may pass the end of its outcome's range unremarked
_LABEL_COLUMNS = ["outcome", "category", "class"]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """How some outcomes differ between the classes, as ``Fit.outcomes`` returns it.

    In each table, the ``category`` of a numeric outcome is empty.

    Attributes
    ----------
    means : DataFrame
        Each class's mean, or its share in each category, with an error and a 95% interval. Of two
        categories, only the second is listed.
    tests : DataFrame
        The Wald test that an outcome is the same in all classes, and the rows that have it.
    differences : DataFrame
        ``class`` less ``versus``, for every pair. The p-values do not allow for there being many.
    notices : tuple of str
        Reasons for doubt.
    """

    means: pd.DataFrame
    tests: pd.DataFrame
    differences: pd.DataFrame
    notices: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as plain JSON values.

        Returns
        -------
        dict
            For each outcome, its ``means`` and ``errors`` in class order, its test, and its
            ``differences``. With more than two categories, the first two are by category.
        """
        found = {}
        for name, test in self.tests.to_dict("index").items():
            differences = self.differences[self.differences["outcome"] == name]
            found[name] = {
                **self._means_of(name),
                **test,
                "differences": differences.drop(columns="outcome"),
            }
        return dict(plain(found))

    def _means_of(self, outcome: object) -> dict[str, Any]:
        by_category = self.means[self.means["outcome"] == outcome].groupby("category", sort=False)
        means = by_category["estimate"].agg(list).to_dict()
        errors = by_category["se"].agg(list).to_dict()
        if len(means) != 1:
            return {"means": means, "errors": errors}
        (category,) = means
        return {"means": means[category], "errors": errors[category], "category": category or None}

    def __repr__(self) -> str:
        return as_text([*outcome_blocks(self), *notice_paragraphs(self.notices)])

    def _repr_html_(self) -> str:
        return as_html([*outcome_blocks(self), *notice_paragraphs(self.notices)])


def outcome_blocks(outcomes: Outcomes) -> list[Block]:
    """Return the tables of the outcomes as they are printed."""
    title = "Outcomes by class, corrected for misclassification (BCH), with 95% intervals"
    blocks: list[Block] = [
        Titled(title, outcomes.means, decimals=3, index=False),
        Titled(
            "Is each the same in all classes? (with clusters, wald / df is an F)",
            outcomes.tests,
            decimals=3,
        ),
    ]
    if len(outcomes.differences):
        blocks.append(Titled("Differences", outcomes.differences, decimals=3, index=False))
    return blocks


class _Figure(NamedTuple):
    """One figure of one outcome, in every class."""

    outcome: str
    category: str
    means: Floats  # (classes,)
    covariance: Floats  # (classes, classes)


def compare_outcomes(table: Table, mode: Mode) -> Outcomes:
    """Estimate each of the table's outcomes in each class, and test whether the classes differ."""
    from scipy import stats

    weights = bch_weights(mode, table)
    notices = _classification_notices(table, mode, correctable=weights is not None)
    if weights is None:
        weights = np.full((table.used.sum(), mode.classes), np.nan)
    design_df = degrees_of_freedom(table.survey)  # as good as infinite, unless there are clusters

    figures = []
    tests = {}
    for outcome in table.outcomes:
        categories, values = _values_to_average(outcome, table)
        means, covariance = class_means(weights, values, table)
        wald, df = wald_of_equality(means, covariance)
        numerator_df = max(df, 1)
        p_value = stats.f.sf(wald / numerator_df, numerator_df, design_df)
        n_rows = int(table.counts[table.used] @ ~np.isnan(values[:, 0]))
        tests[outcome.name] = (wald, df, p_value, n_rows)
        by_figure_and_class = covariance.reshape(*means.shape, *means.shape)
        for k, category in enumerate(categories):
            figures.append(_Figure(outcome.name, category, means[k], by_figure_and_class[k, :, k]))
        notices += _outcome_notices(outcome.name, values, means, n_rows, table.n_rows)

    classes = class_index(table, mode.classes)
    t_distribution = stats.t(design_df)
    overall = pd.DataFrame.from_dict(tests, "index", columns=["wald", "df", "p_value", "n_rows"])
    return Outcomes(
        means=_table_of_means(figures, classes, t_distribution),
        tests=overall.rename_axis("outcome"),
        differences=_table_of_differences(figures, classes, t_distribution),
        notices=tuple(notices),
    )


def _values_to_average(outcome: Measure, table: Table) -> tuple[list[str], Floats]:
    """Return the category of each figure, and the (used rows, figures) values whose means they are.

    Those are the outcome's numbers, or the indicators of its categories. A missing value is NaN.
    """
    values = outcome.values[table.used, None]
    if outcome.labels is None:
        return [""], values
    first_shown = 1 if len(outcome.labels) == 2 else 0
    shown = np.arange(first_shown, len(outcome.labels))
    indicators = np.where(np.isnan(values), np.nan, values == shown)
    return [str(outcome.labels[code]) for code in shown], indicators


def _table_of_means(figures: list[_Figure], classes: pd.Index, t_distribution: Any) -> pd.DataFrame:
    rows = []
    for figure in figures:
        errors = np.sqrt(figure.covariance.diagonal())
        for label, mean, error in zip(classes, figure.means, errors, strict=True):
            rows.append((figure.outcome, figure.category, label, mean, error))
    frame = pd.DataFrame(rows, columns=[*_LABEL_COLUMNS, "estimate", "se"])
    half_width = t_distribution.ppf(UPPER_QUANTILE) * frame["se"]
    return frame.assign(lower=frame["estimate"] - half_width, upper=frame["estimate"] + half_width)


def _table_of_differences(
    figures: list[_Figure], classes: pd.Index, t_distribution: Any
) -> pd.DataFrame:
    rows = []
    for outcome, category, means, covariance in figures:
        for g, h in combinations(range(len(classes)), 2):
            variance = covariance[g, g] + covariance[h, h] - 2 * covariance[g, h]
            error = np.sqrt(np.maximum(variance, 0))
            rows.append((outcome, category, classes[g], classes[h], means[g] - means[h], error))
    frame = pd.DataFrame(rows, columns=[*_LABEL_COLUMNS, "versus", "difference", "se"])
    t_ratios = (frame["difference"] / frame["se"].where(frame["se"] > 0)).to_numpy(float)
    return frame.assign(p_value=2 * t_distribution.sf(abs(t_ratios)))


def _classification_notices(table: Table, mode: Mode, correctable: bool) -> list[Coded]:
    """Return a notice if the classes overlap too much for the correction to work."""
    if not correctable:
        text = (
            "The outcomes have no means: some class is the likeliest for no row, so "
            "misclassification cannot be corrected. Use fewer classes."
        )
        return [Coded("outcomes-not-estimable", text)]
    if (entropy := criteria(mode, table)["entropy"]) < _LEAST_ENTROPY:
        text = (
            f"The classes are too poorly separated (entropy {entropy:.2f}, below {_LEAST_ENTROPY}) "
            "to trust the correction for misclassification: the outcomes' differences may be too "
            "small, and their intervals too narrow."
        )
        return [Coded("low-entropy", text)]
    return []


def _outcome_notices(
    name: str, values: Floats, means: Floats, n_observed: int, n_fitted: int
) -> list[Coded]:
    notices = []
    if n_observed < n_fitted:
        n_missing = n_fitted - n_observed
        text = f"{quote(name)} is missing in {counted(n_missing, 'row')}, which stay in the fit."
        notices.append(Coded("outcome-incomplete", text))
    if n_observed:
        too_low = means < np.nanmin(values) - _ROUNDING
        too_high = means > np.nanmax(values) + _ROUNDING
        if (too_low | too_high).any():  # some of the weights are negative
            text = (
                f"The correction takes a class past an end of {quote(name)}: read it as at that "
                "end."
            )
            notices.append(Coded("outcome-out-of-range", text))
    return notices
