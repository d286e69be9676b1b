"""Draw one sample, and score its models by each criterion. A worker does this on one core."""

from dataclasses import replace

import numpy as np

from bayeslca._base.journal import Journal
from bayeslca._base.seeds import derive_seed
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._fitting.checks.singular_bic import singular_bics
from bayeslca._fitting.engines.choice import make_engine
from bayeslca._fitting.settings import FitSettings
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.class_counts import occupied_posterior
from bayeslca._questions.common.decisions import decide_on
from bayeslca._questions.common.searching import search_patterns
from bayeslca._questions.sample_size.population import Truth, draw_sample
from bayeslca._questions.sample_size.result import Design, Sample
from bayeslca._questions.stability.result import Replicate
from bayeslca._scorers.by_evidence import HARMLESSLY_BEHIND
from bayeslca._scorers.by_sbic import SingularBicScorer
from bayeslca._scorers.criterion import make_bic_scorer
from bayeslca._scorers.estimates import Estimates
from bayeslca._scorers.scorer import TooFewVariablesError
from bayeslca._search.settings import SearchSettings


def judge_sample(
    patterns: Patterns,
    truth: Truth | None,
    design: Design,
    settings: FitSettings,
    estimation: EvidenceSettings,
    rows: int,
    replicate: int,
) -> Sample:
    """Return the figures of the sample of this size and replicate."""
    rng = np.random.default_rng(derive_seed(settings.seed, "sample", replicate))
    larger_first = [size for size in reversed(design.rows) if size >= rows]
    whole = draw_sample(patterns, truth, larger_first, rng)
    compared = whole.take(design.compared)
    estimates = None
    if design.evidence:
        estimates = Estimates(compared, estimation, Workers(jobs=1), Journal())

    sample = Sample(rows, replicate, scores={})
    if design.proposed is None:
        sample = _with_class_counts(sample, compared, settings, estimates)
    else:
        variable = design.compared.index(design.proposed)
        sample = _with_m1_and_m2(
            sample, compared, variable, settings, design.independence, estimates
        )
    if design.rules is not None:
        sample = replace(sample, selected=_selected(whole, settings, design.rules))
    return sample


def _with_class_counts(
    sample: Sample, patterns: Patterns, settings: FitSettings, estimates: Estimates | None
) -> Sample:
    counts, variables = settings.classes, tuple(range(len(patterns.sizes)))
    engine, kinds = make_engine(patterns, settings), Kinds(patterns)
    fitted = {g: engine.mode(variables, g).log_likelihood for g in range(1, max(counts) + 1)}
    singular = singular_bics(patterns, fitted, settings.phi)
    scores = {
        "bic": tuple(patterns.row_weights.bic(fitted[g], kinds.n_parameters(g)) for g in counts),
        "sbic": tuple(singular[g] for g in counts),
    }
    if estimates is None:
        return replace(sample, scores=scores)

    by_classes = estimates.by_classes(variables, counts)
    scores["evidence"] = tuple(2 * estimate.log_evidence for estimate in by_classes.values())
    harmless_below = (max(scores["evidence"]) - HARMLESSLY_BEHIND) / 2
    occupancy = occupied_posterior(by_classes, prior={})
    assert occupancy
    return replace(
        sample,
        scores=scores,
        errors=tuple(2 * estimate.error for estimate in by_classes.values()),
        reliable=all(x.reliable or x.log_evidence < harmless_below for x in by_classes.values()),
        occupied=1 + int(np.argmax(occupancy.probabilities)),
    )


def _with_m1_and_m2(
    sample: Sample,
    patterns: Patterns,
    variable: int,
    settings: FitSettings,
    independence: bool,
    estimates: Estimates | None,
) -> Sample:
    by_bic = make_bic_scorer(patterns, settings, independence, 1, Journal())
    decision = decide_on(variable, by_bic, SingularBicScorer(by_bic), estimates)
    by_criterion = {"bic": decision.bic, "sbic": decision.sbic, "evidence": decision.evidence}
    scores: dict[str, tuple[float, ...]] = {
        name: (x.m1.value, x.m2.value) for name, x in by_criterion.items() if x
    }
    if (evidence := decision.evidence) is None:
        return replace(sample, scores=scores)
    errors = evidence.m1.error, evidence.m2.error
    return replace(sample, scores=scores, errors=errors, reliable=evidence.converged)


def _selected(patterns: Patterns, settings: FitSettings, rules: SearchSettings) -> Variables:
    """Return what a search selects. As a user's would, it knows only the categories that occur."""
    seen = patterns.recounted(patterns.counts)
    try:
        search = search_patterns(seen, settings, rules, Workers(jobs=1), Journal())
    except TooFewVariablesError:
        return ()
    return Replicate.of(search).selected
