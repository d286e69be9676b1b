"""``bl.evidence``: how many classes, by BIC and by marginal likelihood."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import BIC_SIGN, Block, Titled
from bayeslca._analysis.fit import Fit
from bayeslca._analysis.fitting import counts_to_try, fit_table
from bayeslca._analysis.options import Classes, Options, admit, prior_notices
from bayeslca._analysis.result import Result
from bayeslca._analysis.searching import evidence_settings
from bayeslca._analysis.sensitivity import Grid, priors_of
from bayeslca._analysis.workspace import Out, workspace
from bayeslca._base.errors import announce
from bayeslca._base.journal import Journal
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._bayes.estimate import Estimate
from bayeslca._bayes.settings import DEFAULT_PRECISION, EvidenceSettings
from bayeslca._data.options import Data
from bayeslca._data.table import Table
from bayeslca._fitting.mode import softmax
from bayeslca._scorers.evidence import Estimates, notices_of


@dataclass(eq=False, repr=False)
class Evidence(Result):
    """BIC beside the log evidence of each class count.

    Attributes
    ----------
    fit
        The fits behind the BIC column, at the best class count by BIC.
    """

    _table: Table
    _settings: EvidenceSettings
    _estimates: dict[int, Estimate]
    fit: Fit
    notices: tuple[str, ...]
    _sensitivity: tuple[dict[str, bool | int | float | str], ...] = ()

    @property
    def classes(self) -> int:
        """The class count with the highest evidence."""
        return max(self._estimates, key=lambda g: self._estimates[g].log_evidence)

    @property
    def table(self) -> pd.DataFrame:
        """With each count's posterior ``probability``, from equal prior probabilities."""
        return self.fit.table[["bic"]].join(_tabulate(self._estimates))

    def sensitivity(
        self, *, jobs: int | None = None, executor: Any = None, **grid: Unpack[Grid]
    ) -> pd.DataFrame:
        """The evidence under every combination of the prior settings given as lists.

        With none given, one changes at a time: ``class_concentration`` to 4,
        ``item_concentration`` to 0.5 and 2, and ``effect_sd``, where it matters, to 1 and 5.
        """
        rows = []
        for prior in priors_of(grid, self._settings.prior, bool(self._table.terms)):
            how = replace(self._settings, prior=prior)
            estimates = _estimate(
                self._table, list(self._estimates), how, Workers(jobs, executor), Journal()
            )
            rows += [asdict(prior) | row for row in frames.records(_tabulate(estimates))]
        self._sensitivity = tuple(rows)
        return pd.DataFrame(rows)

    def _summary(self) -> list[Block]:
        best, by_bic = self._estimates[self.classes], self.fit.classes
        lead = ""
        if by_bic != self.classes:
            rival = self._estimates[by_bic]
            gap, error = best.log_evidence - rival.log_evidence, np.hypot(best.error, rival.error)
            lead = f", ahead of {by_bic} by {gap:.2f} ± {error:.2f} log units"
        blocks: list[Block] = [
            f"The best number of classes is {by_bic} by BIC, and {self.classes} by evidence{lead}.",
            Titled(
                f"{self.n_rows:,} rows ({BIC_SIGN}; BIC approximates twice the log evidence)",
                self.table,
                3,
            ),
        ]
        if self._sensitivity:
            shown = pd.DataFrame(self._sensitivity).drop(columns=["method", "probability_error"])
            blocks.append(Titled("Under other priors", shown, index=False))
        return blocks

    def _facts(self) -> dict[str, Any]:
        facts = {
            "columns": self._table.names,
            "classes": self.classes,
            "models": frames.records(self.table),
        }
        return facts | ({"sensitivity": self._sensitivity} if self._sensitivity else {})

    def _tables(self) -> dict[str, pd.DataFrame]:
        grid = {"sensitivity": pd.DataFrame(self._sensitivity)} if self._sensitivity else {}
        return {"evidence": self.table} | grid


def evidence(
    data: Data,
    classes: Classes = None,
    *,
    method: str = "bridge",
    precision: float = DEFAULT_PRECISION,
    jobs: int | None = None,
    executor: Any = None,
    out: Out = None,
    **options: Unpack[Options],
) -> Evidence:
    """Estimate the log evidence of the latent class model at each class count.

    Parameters
    ----------
    method
        ``"bridge"``: bridge sampling on NUTS draws. ``"smc"``: collapsed sequential Monte Carlo,
        an independent check. ``"exact"``: summation, for tiny tables. One class has a closed form.
    precision
        The bridge adds chains, up to 32, until its error in log evidence is this small.
    data, classes, jobs, **options
        As for ``fit``.
    executor, out
        As for ``select``.

    Examples
    --------
    >>> import bayeslca as bl
    >>> bl.evidence("values", classes=[1, 2]).table["log_evidence"].round(1).tolist()
    [-553.8, -523.7]
    """
    workers = Workers(jobs, executor)
    table, settings = admit(data, classes, options)
    how = evidence_settings(settings, method, precision)
    counts, remarks = counts_to_try(table, settings, named=classes is not None)
    with workspace(out, Evidence) as space:
        fit = fit_table(table, settings, counts, count_jobs(jobs))
        journal = space.journal("evidence", table.fingerprint, settings, how)
        estimates = _estimate(table, counts, how, workers, journal)
        doubts = notices_of(estimates)
        notices = (*table.notices, *prior_notices(settings.prior), *remarks, *fit.notices, *doubts)
        result = Evidence(table, how, estimates, fit, notices)
        space.keep(result)
    announce(notices)
    return result


def _estimate(
    table: Table, counts: list[int], how: EvidenceSettings, workers: Workers, journal: Journal
) -> dict[int, Estimate]:
    estimates = Estimates(table.patterns, how, workers, journal)
    return estimates.by_classes(tuple(range(len(table.names))), counts)


def _tabulate(estimates: dict[int, Estimate]) -> pd.DataFrame:
    logs, errors = np.array([(e.log_evidence, e.error) for e in estimates.values()]).T
    shares = softmax(logs)
    slopes = np.diag(shares) - np.outer(shares, shares)
    columns = {
        "log_evidence": logs,
        "error": errors,
        "probability": shares,
        "probability_error": np.sqrt(slopes**2 @ errors**2),
        "method": [estimate.method for estimate in estimates.values()],
        "reliable": [estimate.reliable for estimate in estimates.values()],
    }
    return pd.DataFrame(columns, pd.Index(list(estimates), name="classes"))
