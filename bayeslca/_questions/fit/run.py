"""``bl.fit``: the latent class model of given variables."""

from collections.abc import Sequence
from typing import Unpack

from bayeslca._base.errors import announce
from bayeslca._base.progress import log
from bayeslca._base.threads import count_jobs, thread_map
from bayeslca._base.words import counted
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Data
from bayeslca._fitting.engines import make_engine
from bayeslca._fitting.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.arguments import Classes, Options, admit, prior_notices
from bayeslca._questions.fit.checks import doubts
from bayeslca._questions.fit.result import Fit


def fit(
    data: Data, classes: Classes = None, *, jobs: int | None = None, **options: Unpack[Options]
) -> Fit:
    """Fit the latent class model, and choose the number of classes by BIC.

    Parameters
    ----------
    data
        A DataFrame, a 2-D array, a path, or the name of a built-in data set.
    classes
        A number, or several to choose among. By default those of 1 to 7 that are admissible.
    jobs
        Cores to use; all by default. The result does not depend on it.
    **options
        Which columns: ``columns``, ``exclude``, ``counts``, ``covariates``, ``categorical``,
        ``id``, ``truth``. Gaps: ``missing`` (``"drop"``, ``"category"`` or ``"mar"``),
        ``missing_category``, ``na``. Files: ``sep``, ``encoding``, ``sheet``, ``header``.
        Prior: ``class_concentration``, ``item_concentration``, ``effect_sd``. Effort: ``seed``,
        ``starts``, ``thorough``, ``engine`` (``"compiled"`` or ``"pymc"``).

    Examples
    --------
    >>> import bayeslca as bl
    >>> result = bl.fit("carcinoma", classes=range(1, 5))
    >>> result.classes, round(result.bic, 2)
    (3, -697.14)
    """
    table, settings = admit(data, classes, options)
    counts, remarks = counts_to_try(table, settings, named=classes is not None)
    result = fit_table(table, settings, counts, count_jobs(jobs))
    result.notices = (*table.notices, *prior_notices(settings.prior), *remarks, *result.notices)
    announce(result.notices)
    return result


def counts_to_try(table: Table, settings: FitSettings, named: bool) -> tuple[list[int], list[str]]:
    """All the class counts that the user named, or the admissible ones of the default range."""
    most = Kinds(table.patterns).most_classes()
    beyond = [g for g in settings.classes if g > most]
    reason = f"These {len(table.names)} variables can identify at most {counted(most, 'class')}"
    if not beyond:
        return list(settings.classes), []
    if not named:
        return [g for g in settings.classes if g <= most], [f"{reason}, so no more were tried."]
    listed = ", ".join(map(str, beyond))
    remark = (
        f"{reason}. With {listed} the model is not admissible: other estimates fit equally well."
    )
    return list(settings.classes), [remark]


def fit_table(table: Table, settings: FitSettings, counts: Sequence[int], jobs: int) -> Fit:
    """The best admissible of these class counts, with notices on its own fitting only."""
    engine, variables = make_engine(table.patterns, settings), tuple(range(len(table.names)))
    kinds, weights = Kinds(table.patterns), table.patterns.row_weights

    def mode(classes: int) -> Mode:
        log.info("Fitting %d classes", classes)
        return engine.mode(variables, classes)

    def merit(mode: Mode) -> tuple[bool, float]:
        size = kinds.n_parameters(mode.classes)
        return mode.classes <= kinds.most_classes(), weights.bic(mode.log_likelihood, size)

    modes = thread_map(mode, sorted(counts, reverse=True), jobs if engine.threadsafe else 1)[::-1]
    best = max(modes, key=merit)
    return Fit(table, settings, tuple(modes), best.classes, tuple(doubts(modes, best)))
