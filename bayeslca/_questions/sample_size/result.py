"""What each criterion decided, on samples of several sizes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._fitting.settings import FitSettings
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.result import Result
from bayeslca._questions.common.shares import share_table
from bayeslca._search.settings import SearchSettings

_ONE_SIDED = 1.645  # standard errors, for a test at 5%
MODELS = ("M1", "M2")
CRITERION_TITLES = {
    "bic": "BIC",
    "sbic": "singular BIC",
    "evidence": "evidence",
    "occupied": "occupied classes",
    "set": "the search's set",
}


@dataclass(frozen=True)
class Design:
    """What is drawn, and what is asked of each sample."""

    rows: tuple[int, ...]  # the sample sizes, smallest first
    replicates: int
    evidence: bool
    power: float
    independence: bool
    proposed: int | None = None  # None if class counts are compared, and not M1 with M2
    compared: Variables = ()  # the variables of those models
    true_classes: int | None = None  # None unless the samples are simulated
    true_set: Variables = ()
    rules: SearchSettings | None = None  # of the search in each sample, if there is one


@dataclass(frozen=True)
class Sample:
    """The figures of one sample. Scores run over the class counts, or over M1 and M2."""

    rows: int
    replicate: int
    scores: dict[str, tuple[float, ...]]  # by criterion, on the scale of BIC
    errors: tuple[float, ...] = ()  # of the scores by evidence
    reliable: bool = True
    occupied: int | None = None  # the most probable number of occupied classes
    selected: Variables | None = None  # by a search; nothing if it found no classes


@dataclass(eq=False, repr=False)
class SampleSize(Result):
    """BIC, the singular BIC and the evidence as the sample grows, from ``bl.sample_size``.

    A ``frequency`` is a share of the samples of one size. Every ``error`` is a Monte Carlo error,
    which more ``replicates`` reduce.

    Attributes
    ----------
    notices : tuple of str
        What was left out or assumed, and what went wrong.
    """

    _table: Table
    _settings: FitSettings
    _evidence_settings: EvidenceSettings
    _design: Design
    _samples: tuple[Sample, ...]
    notices: tuple[str, ...]

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options used, and whether the samples were ``simulated``."""
        design = self._design
        proposed = None if design.proposed is None else self._table.names[design.proposed]
        return as_options(self._settings, self._evidence_settings) | {
            "rows": design.rows,
            "replicates": design.replicates,
            "proposed": proposed,
            "evidence": design.evidence,
            "power": design.power,
            "independence": design.independence,
            "simulated": design.true_classes is not None,
        }

    @property
    def truth(self) -> int | str | None:
        """Return the right class count, or ``"M1"`` or ``"M2"``, if the samples were simulated."""
        design = self._design
        if design.proposed is None or design.true_classes is None:
            return design.true_classes
        return "M1" if design.proposed in design.true_set else "M2"

    @property
    def samples(self) -> pd.DataFrame:
        """Return the scores of each sample: by class count, or those of M1 less those of M2."""
        rows = []
        for sample in self._samples:
            figures = pd.DataFrame(sample.scores).rename(columns={"evidence": "two_log_evidence"})
            if self._design.proposed is None:
                figures.insert(0, "classes", self._settings.classes)
                errors: Any = sample.errors
            else:
                figures = figures.diff(-1).head(1)
                errors = math.hypot(*sample.errors)
            if self._design.evidence:
                gap = figures["two_log_evidence"] - figures["bic"]
                figures = figures.assign(error=errors, gap=gap, reliable=sample.reliable)
            rows.append(figures.assign(rows=sample.rows, replicate=sample.replicate))
        frame = pd.concat(rows)
        return frame.set_index([name for name in ("rows", "replicate", "classes") if name in frame])

    @property
    def table(self) -> pd.DataFrame:
        """Return the means of ``samples`` at each size, with their errors.

        The ``gap`` is ``two_log_evidence`` less ``bic``. A single subsample has no known error.
        """
        samples = self.samples
        levels = [name for name in samples.index.names if name != "replicate"]
        scores = samples.filter(["bic", "sbic", "two_log_evidence", "gap"]).groupby(levels)
        means, errors = scores.mean(), scores.sem()
        whole = self._is_whole(errors.index)
        errors[whole] = 0.0
        if self._design.evidence:
            for column in ("two_log_evidence", "gap"):
                errors[column] = errors[column].mask(whole, samples["error"].groupby(levels).mean())
        columns = [each for name in means for each in (name, f"{name}_error")]
        return means.join(errors.add_suffix("_error"))[columns]

    @property
    def decisions(self) -> pd.DataFrame:
        """Return how often each criterion made each ``choice``, at each size."""
        choices = self._choices.drop(columns="set", errors="ignore")
        options: list[Any] = list(MODELS)
        if self._design.proposed is None:
            options = sorted({*self._settings.classes, *choices.to_numpy().ravel().tolist()})
        marks = {(name, option): choices[name] == option for name in choices for option in options}
        return self._frequencies(pd.DataFrame(marks).rename_axis(columns=["criterion", "choice"]))

    @property
    def disagreement(self) -> pd.DataFrame | None:
        """Return how often BIC, and the singular BIC, chose otherwise than the evidence."""
        if not self._design.evidence:
            return None
        choices = self._choices
        differs = choices[["bic", "sbic"]].ne(choices["evidence"], axis="index")
        return self._frequencies(differs.rename_axis(columns="criterion"))

    @property
    def power(self) -> pd.DataFrame | None:
        """Return how often each criterion found the truth, if the samples were simulated.

        The criterion ``set`` is whether a search found just the variables that define the classes.
        """
        if self.truth is None:
            return None
        choices = self._choices
        right = choices.drop(columns="set", errors="ignore") == self.truth
        if "set" in choices:
            right["set"] = choices["set"].to_numpy()
        return self._frequencies(right.rename_axis(columns="criterion"))

    @property
    def rows_needed(self) -> pd.DataFrame | None:
        """Return, for each criterion, the least size tried from which it had the wanted power.

        ``rows`` is missing if no size had. ``frequency`` and ``error`` are the power there, or else
        at the largest size. ``too_few`` is the largest size that clearly falls short, and
        ``enough`` the least from which all clearly suffice, each by a one-sided test at 5%.
        """
        if (power := self.power) is None:
            return None
        wanted = self._design.power
        margin = _ONE_SIDED * math.sqrt(wanted * (1 - wanted) / self._design.replicates)
        found = {}
        for criterion, curve in power.groupby("criterion", sort=False):
            curve = curve.droplevel("criterion")
            shares = curve["frequency"]
            rows = _least_from_which(shares >= wanted)
            found[criterion] = {
                "rows": rows,
                "too_few": max(shares.index[shares < wanted - margin], default=None),
                "enough": _least_from_which(shares > wanted + margin),
                **curve.loc[rows or shares.index[-1]],
            }
        frame = pd.DataFrame.from_dict(found, orient="index").rename_axis("criterion")
        return frame.astype(dict.fromkeys(["rows", "too_few", "enough"], "Int64"))

    @property
    def _choices(self) -> pd.DataFrame:
        """Return what each criterion chose in each sample, indexed by its size."""
        options = self._settings.classes if self._design.proposed is None else MODELS
        rows = []
        for sample in self._samples:
            row: dict[str, Any] = {
                name: options[int(np.argmax(scores))] for name, scores in sample.scores.items()
            }
            if sample.occupied is not None:
                row["occupied"] = sample.occupied
            if sample.selected is not None:
                row["set"] = sample.selected == self._design.true_set
            rows.append(row)
        return pd.DataFrame(rows, pd.Index([sample.rows for sample in self._samples], name="rows"))

    def _frequencies(self, marks: pd.DataFrame) -> pd.DataFrame:
        """Return the share of the samples of each size in which each column is true."""
        by_size = marks.groupby("rows")
        counts = by_size.sum().stack(list(range(marks.columns.nlevels)), future_stack=True)
        totals = by_size.size()[counts.index.get_level_values("rows")]
        frame = share_table(counts, totals, counts.index)
        frame.loc[self._is_whole(frame.index), "error"] = 0.0
        return frame

    def _is_whole(self, index: pd.Index) -> Any:
        """Mark the sizes at which the sample is all the user's rows, and so is not random."""
        return (index.get_level_values("rows") == self.n_rows) & (self.truth is None)


def _least_from_which(holds: pd.Series) -> int | None:
    """Return the least size at which something holds, and at all the larger sizes too."""
    last_failure = max(holds.index[~holds], default=0)
    return next((size for size in holds.index if size > last_failure), None)
