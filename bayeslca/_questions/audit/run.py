"""``selection.audit()``: repeat each final decision of a search with Bayes factors (ours)."""

from collections.abc import Sequence

from bayeslca._base.journal import Journal
from bayeslca._base.notices import Coded
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.uncertainty.identification import is_identified
from bayeslca._questions.audit.result import Audit
from bayeslca._questions.common.class_counts import occupied_posterior
from bayeslca._questions.common.decisions import Decision, decide, final_pairs
from bayeslca._questions.common.priors import tested_prior_notices
from bayeslca._scorers.by_evidence import EvidenceScorer
from bayeslca._scorers.criterion import make_bic_scorer
from bayeslca._scorers.estimates import Estimates, notices_of


def run_audit(
    table: Table,
    settings: FitSettings,
    independence: bool,
    selected: Variables,
    estimation: EvidenceSettings,
    workers: Workers,
    journal: Journal,
) -> Audit:
    """Compare M1 with M2 for every variable, given the selected set, and weigh its class counts."""
    by_bic = make_bic_scorer(table.patterns, settings, independence, workers.jobs, journal)
    estimates = Estimates(table.patterns, estimation, workers, journal)
    pairs = final_pairs(by_bic, selected, len(table.names))
    decisions = decide(by_bic, EvidenceScorer(by_bic, estimates), pairs, near=selected)

    evidence = estimates.by_classes(selected, [1, *by_bic.class_counts(selected)])
    best = max(evidence, key=lambda classes: evidence[classes].log_evidence)
    notices = (
        *notices_of(evidence),
        *_audit_notices(table, selected, decisions, best),
        *tested_prior_notices(estimation.prior, table, pairs),
    )
    by_classes = {
        classes: (estimate.log_evidence, estimate.error) for classes, estimate in evidence.items()
    }
    occupied = occupied_posterior(evidence, prior={})
    return Audit(table, estimation, selected, tuple(decisions), by_classes, notices, occupied)


def _audit_notices(
    table: Table, selected: Variables, decisions: Sequence[Decision], best_classes: int
) -> list[Coded]:
    notices = []
    if not is_identified(table.patterns.take(selected), best_classes):
        text = f"The evidence is highest with {best_classes} classes, which are not identified."
        notices.append(Coded("not-identified", text))
    audited = {decision.variable for decision in decisions}
    if indispensable := [variable for variable in selected if variable not in audited]:
        names = ", ".join(table.names_of(indispensable))
        text = f"Not audited, since too few variables would be left without them: {names}."
        notices.append(Coded("not-audited", text))
    unreliable = [
        decision.variable
        for decision in decisions
        if decision.evidence and not decision.evidence.converged
    ]
    if unreliable:
        names = ", ".join(table.names_of(unreliable))
        text = f"The Bayes factor failed its checks, and is marked unreliable, for {names}."
        notices.append(Coded("bayes-factor-unreliable", text))
    return notices
