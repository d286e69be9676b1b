"""``bl.compare``: does one variable help define the classes?"""

from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import BIC_SIGN, Block, Titled
from bayeslca._analysis.options import Classes, Options, fit_settings, prior_notices
from bayeslca._analysis.posterior import Posterior
from bayeslca._analysis.proposal import load_proposal
from bayeslca._analysis.result import Result
from bayeslca._analysis.sampling import SampleOptions, sample_posterior
from bayeslca._analysis.searching import evidence_settings, make_bic_scorer, require_admissible
from bayeslca._analysis.sensitivity import Grid, priors_of
from bayeslca._analysis.weighing import Weighing, strength, weigh
from bayeslca._base.errors import announce, check_choice
from bayeslca._base.journal import Journal
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import DEFAULT_PRECISION, EvidenceSettings
from bayeslca._data.limits import check_model_size
from bayeslca._data.options import Data, Names
from bayeslca._data.patterns import Variables
from bayeslca._data.table import Table
from bayeslca._fitting.engine import FitSettings
from bayeslca._scorers.bic import BicScorer
from bayeslca._scorers.evidence import Estimates, EvidenceScorer
from bayeslca._search.moves import additions, minus


@dataclass(eq=False, repr=False)
class Comparison(Result):
    """M1 (the variable helps define the classes) against M2 (a regression explains it).

    Positive differences favour M1.
    """

    _table: Table
    _settings: FitSettings
    _how: EvidenceSettings
    _independence: bool
    _weighing: Weighing
    notices: tuple[str, ...]
    _sensitivity: tuple[dict[str, float | str], ...] = ()

    @property
    def proposed(self) -> str:
        return self._table.names[self._weighing.variable]

    @property
    def predictors(self) -> list[str]:
        """Those that BIC chose for M2's regression."""
        return frames.names_of(self._table, self._weighing.bic.m2.predictors)

    @property
    def bic_difference(self) -> float:
        return self._weighing.bic.difference

    @property
    def two_log_bayes_factor(self) -> float | None:
        """With each model at its best class count; None unless ``exact``."""
        return self._weighing.evidence.difference if self._weighing.evidence else None

    @property
    def error(self) -> float | None:
        """The Monte Carlo error of ``two_log_bayes_factor``."""
        return self._weighing.evidence.error if self._weighing.evidence else None

    @property
    def table(self) -> pd.DataFrame:
        """Both models and their difference, by each criterion."""
        weighing = self._weighing
        criteria = {
            "BIC": weighing.bic,
            "2 log evidence": weighing.evidence,
            "averaged over classes": weighing.averaged,
        }
        rows = {
            name: (
                r.m1.value,
                r.m1.classes or None,
                r.m2.value,
                r.m2.classes or None,
                r.difference,
                r.error or None,
            )
            for name, r in criteria.items()
            if r
        }
        columns = ["m1", "m1_classes", "m2", "m2_classes", "difference", "error"]
        frame = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis(
            "criterion"
        )
        return frame.astype({"m1_classes": "Int64", "m2_classes": "Int64", "error": float})

    def sample(self, model: str = "m1", **options: Unpack[SampleOptions]) -> Posterior:
        """The posterior of ``"m1"`` or ``"m2"``, at its best class count; see ``Fit.sample``."""
        check_choice("model", model, ("m1", "m2"))
        table, weighing = self._table, self._weighing
        if model == "m1":
            posterior = sample_posterior(table, weighing.bic.m1.classes, self._settings, options)
        else:
            clustering = table.take(_clustering(table, weighing.variable))
            regression = table.take([weighing.variable, *weighing.bic.m2.predictors])
            posterior = sample_posterior(
                clustering, weighing.bic.m2.classes, self._settings, options, regression=regression
            )
        announce(notice for notice in posterior.notices if notice not in self.notices)
        return posterior

    def sensitivity(
        self, *, jobs: int | None = None, executor: Any = None, **grid: Unpack[Grid]
    ) -> pd.DataFrame:
        """The Bayes factor under every combination of the prior settings given as lists.

        With none given, one changes at a time: ``class_concentration`` to 4,
        ``item_concentration`` to 0.5 and 2, and ``effect_sd``, where it matters, to 1 and 5.
        """
        by_bic = make_bic_scorer(
            self._table.patterns, self._settings, self._independence, jobs, Journal()
        )
        rows = []
        for prior in priors_of(grid, self._how.prior, bool(self.predictors or self._table.terms)):
            how = replace(self._how, prior=prior)
            row = _weigh(
                self._table, self._weighing.variable, by_bic, how, Workers(jobs, executor)
            ).row(self._table)
            figures = {
                name: row[name] for name in ("two_log_bayes_factor", "error", "strength", "verdict")
            }
            rows.append(asdict(prior) | figures)
        self._sensitivity = tuple(rows)
        return pd.DataFrame(rows)

    def _summary(self) -> list[Block]:
        explained = (
            f"it is explained by {', '.join(self.predictors)}"
            if self.predictors
            else "it is irrelevant"
        )
        sides = {
            True: f"M1: {self.proposed} helps define the classes",
            False: f"M2 for {self.proposed}: {explained}",
        }
        blocks: list[Block] = [
            f"BIC difference {self.bic_difference:+.2f}, which favours "
            f"{sides[self.bic_difference > 0]}."
        ]
        if evidence := self._weighing.evidence:
            verdict = self._weighing.row(self._table)["verdict"]
            blocks.append(
                f"Twice the log Bayes factor {evidence.difference:+.2f} ± {evidence.error:.2f}, "
                f"which favours {sides[evidence.difference > 0]}. Strength (Kass and Raftery): "
                f"{strength(evidence.difference)}. BIC and the Bayes factor: {verdict}."
            )
        shown = self.table.dropna(axis=1, how="all").astype(object)
        blocks.append(Titled(f"{self.n_rows:,} rows ({BIC_SIGN})", shown.where(shown.notna(), "")))
        if self._sensitivity:
            blocks.append(
                Titled("Under other priors", pd.DataFrame(self._sensitivity), index=False)
            )
        return blocks

    def _facts(self) -> dict[str, Any]:
        clustering = frames.names_of(self._table, _clustering(self._table, self._weighing.variable))
        facts = {
            "proposed": self.proposed,
            "clustering": clustering,
            **self._weighing.row(self._table),
        }
        facts["table"] = frames.records(self.table)
        return facts | ({"sensitivity": self._sensitivity} if self._sensitivity else {})

    def _tables(self) -> dict[str, pd.DataFrame]:
        grid = {"sensitivity": pd.DataFrame(self._sensitivity)} if self._sensitivity else {}
        return {"comparison": self.table} | grid


def compare(
    data: Data,
    clustering: Names | None = None,
    *,
    proposed: str | int,
    classes: Classes = None,
    exact: bool = False,
    independence: bool = False,
    method: str = "bridge",
    precision: float = DEFAULT_PRECISION,
    jobs: int | None = None,
    executor: Any = None,
    **options: Unpack[Options],
) -> Comparison:
    """Compare M1 with M2 for one proposed variable.

    Parameters
    ----------
    clustering
        The variables that define the classes; by default all but the proposed one.
    exact
        Also estimate the Bayes factor. ``method`` and ``precision`` are as for ``evidence``.
    data, classes, independence, jobs, executor, **options
        As for ``select``.

    Examples
    --------
    >>> import bayeslca as bl
    >>> bl.compare("carcinoma", ["A", "C", "D", "G"], proposed="B").bic_difference < 0
    True
    """
    settings, rest = fit_settings(classes, options)
    how, workers = evidence_settings(settings, method, precision), Workers(jobs, executor)
    table, variable = load_proposal(data, clustering, proposed, rest)
    check_model_size(max(settings.classes), sum(table.sizes))
    by_bic = make_bic_scorer(table.patterns, settings, independence, jobs, Journal())
    require_admissible(by_bic, _clustering(table, variable), settings, "the clustering set")
    weighing = _weigh(table, variable, by_bic, how if exact else None, workers)

    notices = [*table.notices, *prior_notices(settings.prior)]
    if not weighing.bic.converged:
        notices.append("A fit did not converge, so the BIC difference is approximate.")
    if weighing.evidence and not weighing.evidence.converged:
        notices.append(
            "An estimate of evidence failed its checks, so the Bayes factor may be wrong by more "
            "than its error. Try the smc method, or fewer classes."
        )
    announce(notices)
    return Comparison(table, settings, how, bool(independence), weighing, tuple(notices))


def _clustering(table: Table, variable: int) -> Variables:
    return minus(tuple(range(len(table.names))), variable)


def _weigh(
    table: Table, variable: int, by_bic: BicScorer, how: EvidenceSettings | None, workers: Workers
) -> Weighing:
    clustering = _clustering(table, variable)
    by_evidence = None
    if how:
        by_evidence = EvidenceScorer(by_bic, Estimates(table.patterns, how, workers, Journal()))
    return weigh(by_bic, by_evidence, additions(clustering, [variable]), near=clustering)[0]
