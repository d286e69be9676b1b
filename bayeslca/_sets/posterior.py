"""Compute the posterior over sets of clustering variables, by the route that suits their number.

The posterior (ours) is defined in ``lattice.py``. There are two *routes* to it. The exact one
scores every set and sums over them, at a cost that doubles with each *free* variable: one that
the user has not asked to keep in every set. The other is the sampler of ``runs.py``.

A *rough* score is quick and approximate, and a *firm* one careful; see ``_scorers/scorer.py``.
"""

from dataclasses import replace
from functools import partial

from bayeslca._base.errors import InputError
from bayeslca._base.workers import Workers
from bayeslca._data.coding.patterns import Variables
from bayeslca._kernels.sampling.orders import MOST_VARIABLES
from bayeslca._scorers.by_bic import BicScorer
from bayeslca._scorers.criteria import CRITERIA
from bayeslca._scorers.criterion import Resources
from bayeslca._scorers.local_independence import removal_tester_of
from bayeslca._search.settings import SearchSettings
from bayeslca._search.strategies import run_search
from bayeslca._sets.cautious import restrict
from bayeslca._sets.exact import exact_posterior
from bayeslca._sets.lattice_scores import BIC_MARGIN, firm_scores, rough_scores
from bayeslca._sets.pilots import PilotResults
from bayeslca._sets.pooling import pool_runs
from bayeslca._sets.regression_tables import LatticeRegressions
from bayeslca._sets.runs import PILOTS, Run, SamplerTask
from bayeslca._sets.settings import MOST_SUMMED, MOST_SUMMED_BY_DEFAULT, RUNS, SetSettings
from bayeslca._sets.summary import SetPosterior

# The default length of a run. A sweep costs about the square of the number of free variables, so
# the sweeps are a fixed budget over that square, rounded down and held between two limits.
_BUDGET = 3_000_000
_SWEEPS_ROUNDED_TO = 1000
_LEAST_SWEEPS = 2000
_MOST_SWEEPS = 20_000


def with_route(settings: SetSettings, variables: int, engine: str) -> SetSettings:
    """Return the settings with ``exact`` and ``sweeps`` decided for this number of variables.

    Raise an ``InputError`` if neither route can do what was asked.
    """
    n_free = variables - len(settings.rules.keep)
    exact = settings.exact
    if exact is None:
        exact = n_free <= MOST_SUMMED_BY_DEFAULT and not _has_sampler_options(settings)
    _check_route(settings, exact, variables, engine)
    if exact:
        return replace(settings, exact=True, sweeps=None)
    return replace(settings, exact=False, sweeps=settings.sweeps or _default_sweeps(n_free))


def set_posterior(
    by_bic: BicScorer, settings: SetSettings, workers: Workers
) -> tuple[SetPosterior, SetPosterior | None]:
    """Return the posterior by the criterion asked for and, unless that is BIC, also by BIC.

    The settings must have come through ``with_route``.
    """
    patterns = by_bic.engine.patterns
    rules = settings.rules
    everything = tuple(range(len(patterns.sizes)))
    by_bic.require_admissible(everything, "the data")
    caution = removal_tester_of(by_bic) if rules.cautious else None
    stepwise = SearchSettings(keep=rules.keep, cautious=rules.cautious)

    n_free = len(everything) - len(rules.keep)
    if n_free > MOST_SUMMED_BY_DEFAULT and not settings.exact:
        # There are too many sets to score them all, so the sampler must find its own regressions.
        reference = everything
        if patterns.incomplete:  # it needs the classes of a good set to sum out missing predictors
            search, _ = run_search(by_bic, everything, stepwise, caution)
            reference = search.selected
        return _sample(by_bic, settings, workers, None, reference), None

    # A stepwise search gives a probable set, from whose fit all the others start.
    search, _ = run_search(by_bic, everything, stepwise, caution)
    near = search.selected
    lattice = rough_scores(by_bic, len(everything), near, settings)
    if caution is not None:
        restrict(lattice, by_bic, caution, search)
    # The scorer's own margin allows for the inaccuracy of its rough scores.
    firm_by_bic = firm_scores(by_bic, lattice, near, BIC_MARGIN + by_bic.margin, settings)
    lattice.update(firm_by_bic)
    if not settings.exact:
        return _sample(by_bic, settings, workers, LatticeRegressions(lattice), near), None

    fitting = by_bic.engine.settings
    summed = partial(exact_posterior, most_classes=max(fitting.classes), seed=fitting.seed)
    resources = Resources(by_bic, workers, rules.margin, rules.method)
    scorer = CRITERIA[rules.criterion].scorer(resources)
    if scorer is by_bic:
        return summed(by_bic, firm_by_bic), None
    # Another criterion scores only what BIC puts within the user's margin of the best.
    firm = firm_scores(scorer, lattice, near, rules.margin, settings)
    return summed(scorer, firm), summed(by_bic, firm_by_bic)


def _sample(
    by_bic: BicScorer,
    settings: SetSettings,
    workers: Workers,
    regressions: LatticeRegressions | None,
    reference: Variables,
) -> SetPosterior:
    """Make the pilot runs, then the runs that start from what they found, and pool the latter."""
    task = SamplerTask(
        by_bic.engine.patterns, by_bic.engine.settings, settings, regressions, reference
    )
    pilot_tasks = {("pilot", number): partial(task.pilot, number) for number in range(PILOTS)}
    found = workers.run(pilot_tasks, PilotResults, by_bic.journal, "Pilot runs")
    pilots = list(found.values())
    run_tasks = {
        ("run", number): partial(task.run, pilots, number) for number in range(settings.runs)
    }
    runs = workers.run(run_tasks, Run, by_bic.journal, "Runs of the sampler")
    return pool_runs(list(runs.values()), settings.rules.keep)


def _has_sampler_options(settings: SetSettings) -> bool:
    return settings.sweeps is not None or settings.runs != RUNS


def _default_sweeps(n_free: int) -> int:
    affordable = _BUDGET // max(n_free, 1) ** 2
    rounded = affordable - affordable % _SWEEPS_ROUNDED_TO
    return min(max(rounded, _LEAST_SWEEPS), _MOST_SWEEPS)


def _check_route(settings: SetSettings, exact: bool, n_variables: int, engine: str) -> None:
    """Raise an ``InputError`` if the sum (when ``exact``) or else the sampler cannot be used."""
    criterion = CRITERIA[settings.rules.criterion]
    n_free = n_variables - len(settings.rules.keep)
    advice = f"there are {n_free}. Name fewer with columns, or fix some with keep"
    if not criterion.stands_for_evidence:
        raise InputError(
            f"{criterion.title} does not approximate the evidence, so it gives no posterior over "
            "sets. Use the bic or the evidence criterion."
        )
    if n_variables > MOST_VARIABLES:
        raise InputError(
            f"The posterior over sets takes up to {MOST_VARIABLES} variables; there are "
            f"{n_variables}. Narrow them first with a headlong search."
        )
    if criterion.costly and n_free > MOST_SUMMED_BY_DEFAULT:
        raise InputError(
            f"By {criterion.title}, the posterior over sets takes up to {MOST_SUMMED_BY_DEFAULT} "
            f"variables, since each set needs estimates of its own; {advice}."
        )

    if exact:
        if n_free > MOST_SUMMED:
            raise InputError(
                f"The exact recursion doubles with each variable, and takes up to {MOST_SUMMED}; "
                f"{advice}, or let it sample."
            )
        if _has_sampler_options(settings):
            raise InputError("runs and sweeps belong to the sampler, which exact rules out.")
        return

    if criterion.costly:
        raise InputError(
            f"By {criterion.title} the posterior over sets is always summed, never sampled."
        )
    if settings.rules.cautious:
        raise InputError(
            "The cautious posterior is always summed, never sampled: the chains cannot wait for "
            f"the tests of each removal. It sums over up to {MOST_SUMMED_BY_DEFAULT} variables, or "
            f"{MOST_SUMMED} with exact; {advice}."
        )
    if engine != "compiled":
        raise InputError(
            "The sampler fits many thousands of sets, which needs the compiled engine. The pymc "
            f"engine can sum over up to {MOST_SUMMED} variables."
        )
