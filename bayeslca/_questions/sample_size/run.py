"""``bl.sample_size``: follow the criteria over growing samples, real or simulated (ours)."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, Unpack

from bayeslca._base.errors import InputError, announce, check_option_names, check_whole
from bayeslca._base.notices import Coded
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import evidence_settings
from bayeslca._data.coding.canonical import canonical
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._data.limits import check_cells
from bayeslca._data.options import Data, Names, as_list
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.uncertainty.identification import is_identified
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.arguments import (
    MOST_REPLICATES,
    Classes,
    EffortOptions,
    Options,
    class_counts,
    load_and_check,
    load_proposal,
    unused_option_notices,
)
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.local_dependence import with_found_pairs
from bayeslca._questions.common.output import Out, workspace
from bayeslca._questions.common.priors import PriorOptions, pop_prior, prior_notices
from bayeslca._questions.fit.estimates import fitted_parts, settings_of
from bayeslca._questions.fit.named_classes import rests_on_prior
from bayeslca._questions.fit.result import Fit
from bayeslca._questions.fit.run import counts_to_try
from bayeslca._questions.sample_size.judging import judge_sample
from bayeslca._questions.sample_size.population import Truth, fitted_truth
from bayeslca._questions.sample_size.result import Design, Sample, SampleSize
from bayeslca._questions.select.result import Selection, searched_parts, whole_table
from bayeslca._scorers.by_evidence import SEARCH_PRECISION
from bayeslca._search.settings import SearchSettings

_LEAST_ROWS = 10
_MOST_ROWS = 10**9 - 1  # the limit of NumPy's hypergeometric sampler
# The default sizes, as multiples of the rows at hand.
_SUBSAMPLED = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)
_SIMULATED = (1 / 4, 1 / 2, 1, 2, 4)
_LEAST_DEFAULT_ROWS = 20


class _OptionsOfAFit(PriorOptions, EffortOptions, total=False):
    """The options that may differ from those of a fit. Its data are settled."""


class _Source(NamedTuple):
    """What the samples are drawn from, and how their models are fitted."""

    table: Table
    settings: FitSettings
    design: Design
    truth: Truth | None
    notices: list[str]


@with_shared_arguments()
def sample_size(
    data: "Data | Fit | Selection",
    rows: int | Iterable[int] | None = None,
    *,
    classes: Classes = None,
    proposed: str | int | None = None,
    clustering: Names | None = None,
    replicates: int = 20,
    evidence: bool = True,
    power: float = 0.8,
    independence: bool = False,
    method: str = "bridge",
    precision: float = SEARCH_PRECISION,
    jobs: int | None = None,
    executor: Any = None,
    out: Out = None,
    **options: Unpack[Options],
) -> SampleSize:
    """Follow BIC, the singular BIC and the evidence as the sample grows, or plan a study's size.

    Each criterion chooses a number of classes or, with ``proposed``, between M1 and M2. From data,
    the samples are nested subsamples. From a fit or a selection they are simulated, so the truth is
    known, and the result says how many rows are needed to find it. Each sample is then also
    searched for the variables that define the classes.

    Parameters
    ----------
    data : DataFrame, path, Fit or Selection
        The rows to subsample, as ``bl.fit`` takes them, or the model to simulate from. A
        selection's discarded variables are drawn from their regressions. A simulated row takes its
        covariates and missing values from a real one.
    rows : int or list of int, optional
        The sample sizes. By default they double from a sixteenth of the rows to all of them, or in
        a simulation from a quarter to four times as many.
    classes : int, list of int or str, optional
        The numbers of classes that compete. By default those of 1 to 7 that are identified, or in a
        simulation up to one more than the truth.
    proposed : str, optional
        A variable whose M1 and M2 are compared, in place of the class counts.
    clustering : str or list of str, optional
        The clustering set of that comparison. By default all the other variables. In a
        simulation it is always those that define the classes.
    replicates : int
        The number of samples of each size.
    evidence : bool
        Whether to estimate the evidence, which takes most of the time.
    power : float
        The share of the simulated samples in which the truth must be found.
    independence : bool
        Give M2 no predictors, in a comparison or a search. A selection's own choice of it stands.

    Returns
    -------
    SampleSize
        The mean scores and gap in ``table``, the ``decisions``, their ``disagreement``, and for a
        simulation the ``power`` and the ``rows_needed``.

    Examples
    --------
    >>> import bayeslca as bl
    >>> fit = bl.fit("carcinoma", classes=2)
    >>> plan = bl.sample_size(fit, [50, 100], replicates=5, evidence=False, jobs=1)
    >>> int(plan.rows_needed.loc["bic", "rows"])
    50
    """
    workers = Workers(jobs, executor)
    if not (isinstance(power, Real) and 0 < power <= 1):
        raise InputError(f"power must be above 0 and at most 1; got {power!r}.")
    if proposed is None and clustering is not None:
        raise InputError("clustering is the set that a variable is judged by: name it in proposed.")
    replicates = check_whole("replicates", replicates, 1, MOST_REPLICATES)
    design = Design((), replicates, bool(evidence), float(power), bool(independence))
    if isinstance(data, Fit | Selection):
        if clustering is not None:
            raise InputError(
                "A simulation judges a variable by those that define its model's classes: for any "
                "other set, neither M1 nor M2 need be true. Leave clustering out."
            )
        source = _from_model(data, design, classes, proposed, options)
    else:
        source = _from_data(data, design, classes, proposed, clustering, options, jobs)
    table, settings, design, truth, notices = source
    design = replace(design, rows=_sizes(rows, table, simulated=truth is not None))
    _check_models(table, settings, design)
    estimation = evidence_settings(settings, method, precision)

    # In canonical form, the subsamples do not depend on how the categories were labelled.
    patterns = table.patterns if truth else canonical(table.patterns)[0]
    judge = partial(judge_sample, patterns, truth, design, settings, estimation)
    tasks = {
        (size, replicate): partial(judge, size, replicate)
        for size in reversed(design.rows)
        for replicate in range(replicates if truth or size < table.n_rows else 1)
    }
    with workspace(out, SampleSize) as space:
        journal = space.journal("sample-size", table, settings, estimation, design)
        done = workers.run(tasks, Sample, journal, "Samples")
        samples = tuple(done[key] for key in sorted(done))
        notices += _unreliable_notices(samples)
        result = SampleSize(table, settings, estimation, design, samples, tuple(notices))
        space.keep(result)
    announce(result.notices)
    return result


def _from_data(
    data: Data,
    design: Design,
    classes: Classes,
    proposed: str | int | None,
    clustering: Names | None,
    options: Any,
    jobs: int | None,
) -> _Source:
    """Read the rows that are to be subsampled."""
    check_option_names(options, Options)
    variable = None
    if proposed is None:
        if design.independence:
            raise InputError("independence belongs to M2: name a variable in proposed.")
        table, settings = load_and_check(data, classes, options)
    else:
        table, settings, variable = load_proposal(data, clustering, proposed, classes, options)
    _check_samplable(table)
    everything = tuple(range(len(table.names)))
    others = tuple(m for m in everything if m != variable)
    table = with_found_pairs(table, settings, jobs, others, " first, on all the rows")
    notices = [
        *table.notices,
        *unused_option_notices(table),
        *prior_notices(settings.prior, table, settings.classes),
    ]
    if variable is None:
        counts, count_notices = counts_to_try(table, settings, named=classes is not None)
        settings = replace(settings, classes=tuple(counts))
        notices += count_notices
    design = replace(design, proposed=variable, compared=everything)
    return _Source(table, settings, design, None, notices)


def _from_model(
    model: Fit | Selection,
    design: Design,
    classes: Classes,
    proposed: str | int | None,
    options: Any,
) -> _Source:
    """Take a fit or a selection as the truth."""
    check_option_names(options, _OptionsOfAFit)
    fit = model if isinstance(model, Fit) else model.fit
    fitted, mode = fitted_parts(fit)
    table, rules = fitted, SearchSettings()
    predictors_of: dict[int, Variables] = {}
    if isinstance(model, Selection):
        table = whole_table(model)
        rules, predictors_of = searched_parts(model)
    _check_samplable(table)
    if classes is None:
        more = fit.classes + is_identified(fitted.patterns, fit.classes + 1)
        classes = range(1, more + 1)
    counts = class_counts(classes)
    effort = dict(options)
    prior, notices = pop_prior(effort, settings_of(fit).prior, table, max(counts))
    settings = replace(settings_of(fit), classes=counts, prior=prior, **effort)
    truth = fitted_truth(table.patterns, mode, predictors_of, prior)

    rules = replace(rules, independence=rules.independence or design.independence)
    design = replace(
        design,
        independence=rules.independence,
        compared=truth.defining,
        true_classes=fit.classes,
        true_set=truth.defining if fit.classes > 1 else (),
    )
    if proposed is not None:
        if len(as_list(proposed)) != 1:
            raise InputError(f"proposed must name one variable; got {proposed!r}.")
        (variable,) = table.find(proposed, "proposed")
        compared = tuple(sorted({*truth.defining, variable}))
        design = replace(design, proposed=variable, compared=compared)
    elif fit.classes not in counts:
        raise InputError(f"classes must include the true number, {fit.classes}.")
    elif fit.classes > 1 and Kinds(table.patterns).most_classes() >= fit.classes:
        design = replace(design, rules=rules)
    return _Source(table, settings, design, truth, list(notices))


def _check_samplable(table: Table) -> None:
    if table.survey:
        raise InputError(
            "Samples of other sizes would not follow the survey's design, so they would mislead. "
            "Leave the design out to take the rows as a simple random sample."
        )
    table.refuse_free_groups("One curve over sample sizes")


def _check_models(table: Table, settings: FitSettings, design: Design) -> None:
    """Refuse, before any work, models among which BIC could not choose."""
    compared = table.take(design.compared)
    if design.proposed is None and len(settings.classes) < 2:
        raise InputError("There is nothing to choose: give two or more classes, as in '1-4'.")
    if any(rests_on_prior(compared, settings.prior, count) for count in settings.classes):
        raise InputError("Only the prior identifies these classes, so there is no BIC to follow.")
    if design.proposed is not None and any(design.proposed in x for x in table.structure.pairs):
        raise InputError(
            "The proposed variable is in a dependent pair, which M1 does not have. Leave that pair "
            "out; bl.compare judges it, as M3."
        )


def _sizes(given: int | Iterable[int] | None, table: Table, simulated: bool) -> tuple[int, ...]:
    """Return the sample sizes, smallest first."""
    if given is None:
        sizes = [round(k * table.n_rows) for k in (_SIMULATED if simulated else _SUBSAMPLED)]
        given = [size for size in sizes if size >= _LEAST_DEFAULT_ROWS] or sizes[-1:]
    sizes = sorted({check_whole("rows", size, _LEAST_ROWS, _MOST_ROWS) for size in as_list(given)})
    if not sizes:
        raise InputError("rows is empty. Give sample sizes, such as [100, 200, 400].")
    if simulated:
        check_cells(sizes[-1], len(table.names))
    elif sizes[-1] > table.n_rows:
        raise InputError(
            f"A subsample cannot have {sizes[-1]:,} of {table.n_rows:,} rows. For larger sizes, "
            "pass a fit or a selection to simulate from."
        )
    elif table.n_rows > _MOST_ROWS:
        raise InputError(f"Subsampling takes at most {_MOST_ROWS:,} rows. Simulate from a fit.")
    return tuple(sizes)


def _unreliable_notices(samples: tuple[Sample, ...]) -> list[Coded]:
    unreliable = [sample.rows for sample in samples if not sample.reliable]
    if not unreliable:
        return []
    sizes = ", ".join(f"{size:,}" for size in sorted(set(unreliable)))
    text = (
        f"An estimate of evidence failed its checks in {len(unreliable)} of {len(samples)} "
        f"samples, of {sizes} rows. They are counted with the rest, and marked in the table of "
        "samples."
    )
    return [Coded("bayes-factor-unreliable", text)]
