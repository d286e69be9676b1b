"""``fit.shorten()`` and ``selection.shorten()``: choose a short form, and measure it (ours)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.errors import InputError
from bayeslca._base.notices import Coded
from bayeslca._base.progress import log
from bayeslca._base.seeds import derive_seed
from bayeslca._base.threads import count_jobs, thread_map
from bayeslca._base.words import counted, listing
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import MISSING
from bayeslca._fitting.short_form.lists import Candidates, Chooser, Recipe
from bayeslca._fitting.short_form.scoring import restricted
from bayeslca._fitting.uncertainty.identification import is_identified
from bayeslca._questions.shorten.accuracy import Tally, first_to_reach, optimism, share
from bayeslca._questions.shorten.folds import Classes, Fold, fitted_folds
from bayeslca._questions.shorten.request import ShortenOptions, candidates_of, request_of, worded
from bayeslca._questions.shorten.result import Request, ShortForm, Validation

_LONGEST_CURVE = 50  # questions, unless more are asked for
_OFTEN_MISSED = 0.5  # a sensitivity below which a class gets a notice


class _HeldOut(NamedTuple):
    """What one fold's rows got, as the questions were asked in that fold's order."""

    chosen: Variables
    full: Ints  # (rows,) their classes by the full model
    short: Ints  # (rows, sizes) and by the first 1, 2, ... questions


def run_shorten(
    classes: Classes, agreement: float | None, size: int | None, options: ShortenOptions
) -> ShortForm:
    """Make a short form from all the rows, and cross-validate the way that it was made."""
    table = classes.table
    table.refuse_free_groups("One short form")
    if classes.mode.classes == 1:
        raise InputError("There is one class, so there is nothing for a short form to tell apart.")
    request = request_of(table, classes.settings, agreement, size, options)
    worded_table, questions = worded(table, options.get("wording"))
    jobs = count_jobs(options.get("jobs"))
    classes = replace(classes, settings=replace(classes.settings, seed=request.seed))
    candidates = candidates_of(table, request)
    length = min(len(candidates.allowed), max(_LONGEST_CURVE, request.size or 0, len(request.ask)))

    log.info("Fitting %d folds", request.folds * request.repeats)
    folds = fitted_folds(classes, request.folds, request.repeats, jobs)
    scoring = classes.scoring(table.patterns)
    chooser = classes.chooser(table.patterns, scoring, candidates)
    log.info("Choosing the questions in each fold")
    if request.agreement is None:
        recipe, allowance = Recipe(request.size or 0, thrifty=True), 0.0
    else:
        recipes = _cheapest_first(chooser, candidates, length)
        recipe, allowance = _first_that_serves(table, folds, candidates, recipes, request, jobs)

    order = chooser.in_order(chooser.best(recipe), length)
    chosen = order[: recipe.size]
    held_out = thread_map(partial(_ask, candidates, recipe, length), folds, jobs)
    form = ShortForm(
        _of_questions(worded_table, chosen),
        restricted(scoring, table.patterns.sizes, chosen),
        request,
        tuple(table.names_of(order)),
        table.names,
        len(classes.defining),
        _validation(table, folds, held_out, candidates, allowance),
        notices=(),
        _wording={name: questions[name] for name in table.names_of(chosen) if name in questions},
    )
    form.notices = (*_accuracy_notices(form), *_model_notices(classes, folds))
    return form


def _cheapest_first(chooser: Chooser, candidates: Candidates, length: int) -> list[Recipe]:
    """Return the recipes to choose among, in order of the cost of their lists.

    The thrifty lists take up a dear question only when the cheap ones are used up. If it must be
    asked in any case, a list that ignores the costs is cheaper, so those are tried too.
    """
    sizes = range(max(len(candidates.required), 1), length + 1)
    recipes = [Recipe(size, thrifty=True) for size in sizes]
    if np.ptp(candidates.costs[list(candidates.allowed)]) == 0:
        return recipes
    recipes += [Recipe(size, thrifty=False) for size in sizes]
    return sorted(recipes, key=lambda recipe: candidates.costs[list(chooser.best(recipe))].sum())


def _first_that_serves(
    table: Table,
    folds: Sequence[Fold],
    candidates: Candidates,
    recipes: Sequence[Recipe],
    request: Request,
    jobs: int,
) -> tuple[Recipe, float]:
    """Return the first recipe that reaches the target after an allowance, and that allowance."""

    def agrees(fold: Fold) -> Ints:
        chooser = fold.chooser(candidates)
        short = fold.short_classes([chooser.best(recipe) for recipe in recipes])
        return np.asarray(short == fold.full_classes()[:, None])

    assert request.agreement is not None
    tally = Tally(table, folds, thread_map(agrees, folds, jobs))
    rng = np.random.default_rng(derive_seed(request.seed, "optimism"))
    allowance = optimism(table, tally, request.agreement, rng)
    agreements = share(table, tally)[:, 0] - allowance
    return recipes[first_to_reach(agreements, request.agreement)], allowance


def _ask(candidates: Candidates, recipe: Recipe, length: int, fold: Fold) -> _HeldOut:
    chooser = fold.chooser(candidates)
    chosen = chooser.best(recipe)
    order = chooser.in_order(chosen, length)
    short = fold.short_classes([order[:size] for size in range(1, length + 1)])
    return _HeldOut(chosen, fold.full_classes(), short)


def _validation(
    table: Table,
    folds: Sequence[Fold],
    held_out: Sequence[_HeldOut],
    candidates: Candidates,
    allowance: float,
) -> Validation:
    tally = partial(Tally, table, folds)
    marks = np.eye(folds[0].scoring.classes, dtype=bool)
    by_full = [marks[each.full] for each in held_out]
    by_short = [marks[each.short[:, len(each.chosen) - 1]] for each in held_out]
    by_both = tally([full & short for full, short in zip(by_full, by_short, strict=True)])
    return Validation(
        by_size=share(table, tally([each.short == each.full[:, None] for each in held_out])),
        optimism=allowance,
        sensitivity=share(table, by_both, tally(by_full)),
        predictive_value=share(table, by_both, tally(by_short)),
        frequencies={
            table.names[m]: float(np.mean([m in each.chosen for each in held_out]))
            for m in candidates.allowed
        },
        with_truth=_with_truth(table, folds, held_out),
    )


def _with_truth(table: Table, folds: Sequence[Fold], held_out: Sequence[_HeldOut]) -> Floats | None:
    """Return the agreement with any known groups, by size and last for the full model."""
    if table.truth is None or (table.truth.codes[table.used] == MISSING).all():
        return None
    right, known = [], []
    for fold, each in zip(folds, held_out, strict=True):
        truth = table.truth.codes[fold.rows, None]
        right.append(fold.known_group_of_class()[np.column_stack([each.short, each.full])] == truth)
        known.append(truth != MISSING)
    return share(table, Tally(table, folds, right), Tally(table, folds, known))


def _of_questions(table: Table, chosen: list[int]) -> Table:
    """Return the table of just the questions, with no covariates and no related columns."""
    return replace(
        table.take(chosen),
        terms=(),
        design=table.design[:, :0],
        group=None,
        group_model="shared",
        outcomes=(),
        two_step=None,
    )


def _accuracy_notices(form: ShortForm) -> list[Coded]:
    notices = []
    if not form.reached:
        text = (
            f"No list of up to {len(form.curve)} questions reaches an agreement of "
            f"{form.settings['agreement']:g} on new rows. This one, of "
            f"{len(form.chosen)}, comes nearest, with {form.agreement:.3f}."
        )
        notices.append(Coded("agreement-not-reached", text))
    sensitivity = form.by_class["sensitivity"]
    if len(missed := sensitivity[sensitivity < _OFTEN_MISSED]):
        found = listing(f"{value:.0%} of class {name}" for name, value in missed.items())
        text = f"The short form finds only {found}. Ask for a longer one if that class matters."
        notices.append(Coded("class-often-missed", text))
    return notices


def _model_notices(classes: Classes, folds: Sequence[Fold]) -> list[Coded]:
    notices = []
    if classes.table.terms:
        text = (
            "The short form asks for no covariate or group. It starts from the overall class "
            "sizes, and its agreement is with the full model, which uses them."
        )
        notices.append(Coded("covariates-not-asked", text))
    if not is_identified(classes.table.patterns.take(classes.defining), classes.mode.classes):
        text = (
            "The data do not identify these classes, so the short form agrees with just one of "
            "many classifications that fit equally well."
        )
        notices.append(Coded("not-identified", text))
    if unconverged := sum(not fold.classes.mode.converged for fold in folds):
        text = f"The fit did not converge in {counted(unconverged, 'fold')} of {len(folds)}."
        notices.append(Coded("not-converged", text))
    return notices
