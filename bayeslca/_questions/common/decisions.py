"""The decision on one variable: M1 against M2, by BIC and by Bayes factor.

The two models are those of Fop, Smart and Murphy (2017). Given a clustering set, M1 is the latent
class model of that set and the variable. M2 is the latent class model of the set alone, times a
regression of the variable on some of the set. Scores are on the scale of BIC, which is that of
twice the log evidence, and a positive difference favours M1. The Bayes factor is ours.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from bayeslca._base.notices import Coded
from bayeslca._bayes.evidence.gap import Gap
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.coding.table import Table
from bayeslca._fitting.uncertainty.identification import is_identified
from bayeslca._questions.common.gaps import (
    PARTS_OF_A_DECISION,
    gap_columns,
    main_reason,
    with_error,
)
from bayeslca._scorers.by_bic import BicScorer
from bayeslca._scorers.by_evidence import EvidenceScorer
from bayeslca._scorers.by_sbic import SingularBicScorer
from bayeslca._scorers.estimates import Estimates
from bayeslca._scorers.scorer import Score, Scorer
from bayeslca._search.contest import Pairs
from bayeslca._search.moves import additions, minus, plus, removals

# A difference must pass this many Monte Carlo standard errors for its sign to be believed. A normal
# error stays within two of them about 95% of the time.
CLEAR_ERRORS = 2

# The least twice-log Bayes factor that earns each description, in Kass and Raftery (1995).
_STRENGTHS = [
    (10, "very strong"),
    (6, "strong"),
    (2, "positive"),
    (0, "not worth more than a bare mention"),
]


@dataclass(frozen=True)
class ScoresOfM1AndM2:
    """The scores of M1 and of M2, by one criterion."""

    m1: Score
    m2: Score

    @property
    def difference(self) -> float:
        return self.m1.value - self.m2.value

    @property
    def error(self) -> float:
        """Return the Monte Carlo error of the difference, taking the two scores as independent."""
        return math.hypot(self.m1.error, self.m2.error)

    @property
    def converged(self) -> bool:
        return self.m1.converged and self.m2.converged


@dataclass(frozen=True)
class Decision:
    """M1 against M2 for one variable, by BIC and perhaps by evidence."""

    variable: int
    bic: ScoresOfM1AndM2
    evidence: ScoresOfM1AndM2 | None = None  # with each model at its best class count
    averaged: ScoresOfM1AndM2 | None = None  # with each averaged over the class counts
    sbic: ScoresOfM1AndM2 | None = None
    gaps: tuple[Gap, ...] = ()  # of M1 and of M2, between the evidence and BIC

    @property
    def gap(self) -> Gap | None:
        """Return twice the log Bayes factor less the BIC difference, with any known parts."""
        if self.evidence is None:
            return None
        if not self.gaps:
            return Gap(self.evidence.difference - self.bic.difference, self.evidence.error)
        of_m1, of_m2 = self.gaps
        return of_m1 - of_m2

    @property
    def reason(self) -> str:
        """Return in words why the Bayes factor is not the BIC difference, as far as it is known."""
        if self.evidence is None or (gap := self.gap) is None:
            return ""
        sentences = [
            f"Twice the log Bayes factor is {with_error(abs(gap.value), gap.error)} kinder to "
            f"{'M1' if gap.value > 0 else 'M2'} than BIC is."
        ]
        by_evidence = self.evidence.m1.classes, self.evidence.m2.classes
        by_bic = self.bic.m1.classes, self.bic.m2.classes
        if by_evidence != by_bic:
            sentences.append(
                "It takes M1 and M2 at {} and {} classes, where BIC takes {} and {}.".format(
                    *by_evidence, *by_bic
                )
            )
        return " ".join([*sentences, main_reason(gap)]).strip()

    def figures(self, table: Table) -> dict[str, Any]:
        """Return every figure, under the name that it has in tables and JSON."""
        by_bic = {
            "bic_difference": self.bic.difference,
            "predictors": table.names_of(self.bic.m2.predictors),
        }
        if self.evidence is None or self.averaged is None:
            return by_bic
        return by_bic | {
            "two_log_bayes_factor": self.evidence.difference,
            "error": self.evidence.error,
            "averaged_two_log_bayes_factor": self.averaged.difference,
            "averaged_error": self.averaged.error,
            "strength": strength_of(self.evidence.difference),
            "verdict": _verdict(self.bic, self.evidence),
            **gap_columns(self.gap, PARTS_OF_A_DECISION),
            "reason": self.reason,
        }


def decide(
    by_bic: BicScorer, by_evidence: EvidenceScorer | None, pairs: Pairs, near: Variables
) -> list[Decision]:
    """Return a decision on each variable, whose M1 and M2 are in ``pairs``.

    ``near`` is a set that all the models differ little from, whose fit helps to start theirs.
    """
    # Preparing all the models together lets their fits and estimates run side by side.
    models = [model for pair in pairs.values() for model in pair]
    (by_evidence or by_bic).prepare(models, near, firm=True)
    decisions = []
    for variable, pair in pairs.items():
        bic = ScoresOfM1AndM2(*by_bic.score(pair, near, firm=True))
        if by_evidence is None:
            decisions.append(Decision(variable, bic))
        else:
            evidence = ScoresOfM1AndM2(*by_evidence.score(pair, near, firm=True))
            averaged = ScoresOfM1AndM2(*map(by_evidence.averaged, pair))
            gaps = by_evidence.gap(pair[0], bic.m1.value), by_evidence.gap(pair[1], bic.m2.value)
            decisions.append(Decision(variable, bic, evidence, averaged, gaps=gaps))
    return decisions


def decide_on(
    variable: int,
    by_bic: BicScorer,
    by_sbic: SingularBicScorer | None,
    estimates: Estimates | None,
) -> Decision:
    """Compare M1 with M2 for one variable, with all the others as the clustering set."""
    n_variables = len(by_bic.engine.patterns.sizes)
    others = minus(tuple(range(n_variables)), variable)
    by_bic.require_admissible(others, "the clustering set")
    by_evidence = EvidenceScorer(by_bic, estimates) if estimates else None
    pairs = additions(others, [variable])
    (decision,) = decide(by_bic, by_evidence, pairs, near=others)
    if by_sbic is None:
        return decision
    sbic = ScoresOfM1AndM2(*by_sbic.score(pairs[variable], others, firm=True))
    return replace(decision, sbic=sbic)


def final_pairs(scorer: Scorer, selected: Variables, n_variables: int) -> Pairs:
    """Return M1 and M2 of every variable, given the set that a search selected.

    A selected variable is left out if the set without it would be too small to admit classes.
    """
    removable = [variable for variable in selected if scorer.admissible(minus(selected, variable))]
    discarded = [variable for variable in range(n_variables) if variable not in selected]
    return {**removals(selected, removable), **additions(selected, discarded)}


def strength_of(two_log_bayes_factor: float) -> str:
    """Return the words of Kass and Raftery (1995) for a Bayes factor, or "unknown" for NaN."""
    for least, words in _STRENGTHS:
        if abs(two_log_bayes_factor) >= least:
            return words
    return "unknown"


def _verdict(bic: ScoresOfM1AndM2, evidence: ScoresOfM1AndM2) -> str:
    """Return whether BIC and the Bayes factor favour the same model, or why that is not known."""
    if not evidence.converged:
        return "unreliable"
    if abs(evidence.difference) < CLEAR_ERRORS * evidence.error:
        return "too close to tell"
    return "agree" if (bic.difference > 0) == (evidence.difference > 0) else "disagree"


def unidentified_notices(
    patterns: Patterns, decision: Decision, clustering: Variables
) -> list[Coded]:
    """Return a notice if M1 or M2 is best at a class count that its variables do not identify.

    That can happen because the paper's rule for admissible class counts only counts parameters.
    """
    with_variable = plus(clustering, decision.variable)
    notices = []
    for rivals in (decision.bic, decision.evidence):
        if rivals is None:
            continue
        models = [("M1", with_variable, rivals.m1.classes), ("M2", clustering, rivals.m2.classes)]
        for name, variables, classes in models:
            if not is_identified(patterns.take(variables), classes):
                text = (
                    f"{name} is at its best with {classes} classes, which its variables do not "
                    "identify. Its score stands, but not its weights and probabilities."
                )
                notices.append(Coded("not-identified", text))
    return list(dict.fromkeys(notices))
