"""The sections on how far the finding can be trusted."""

import numpy as np

from bayeslca import Audit, Fit, Posterior, Selection, Stability, plots
from bayeslca._base.words import counted
from bayeslca._questions.common.display import AFTER_SELECTION, BIC_SIGN, Titled, summary
from bayeslca._questions.fit.bootstrap_tests import misfit_blocks
from bayeslca._questions.fit.show import against_nominal
from bayeslca._report import words
from bayeslca._report.answers import answer_grids
from bayeslca._report.blocks import Block, Cell, Grid
from bayeslca._report.pictures import picture
from bayeslca._report.tables import figure, from_summary, grid, variable_cells
from bayeslca.plots._answers import answers_of
from bayeslca.plots._residuals import LARGE

_MOST_LISTED = 5


def uncertainty(result: Fit | Selection | Posterior, posterior: Posterior) -> list[Block]:
    caption = "Where the lines of two classes are far apart, the classes clearly differ."
    answers = answers_of(result, "profiles", prefer_posterior=True)
    error = posterior.probabilities["mcse"].max()
    title = f"Each answer, over its 95% credible interval (Monte Carlo error up to {error:.1%})"
    settled = "The intervals take the variables and the number of classes as settled."
    if posterior.after_selection or isinstance(result, Selection):
        settled = AFTER_SELECTION
    others = [block for block in summary(posterior) if not _is_of_answers(block)]
    return [
        "The sizes of the classes and their answers are estimates. Given the model and the data, "
        "each true value lies in its credible interval with probability 95%. " + settled,
        picture(plots.profiles, result, caption, answers.lines, answers.compact),
        *answer_grids(answers, title),
        *from_summary(others),
    ]


def fit_of_model(result: Fit | Selection, fit: Fit) -> list[Block]:
    blocks: list[Block] = [
        f"The model with {counted(fit.classes, 'class')} has log-likelihood "
        f"{words.number(fit.log_likelihood, ',.2f')}, {fit.n_parameters:,} parameters and BIC "
        f"{words.number(fit.bic, ',.2f')} ({BIC_SIGN})."
    ]
    if "survey_weights" in fit.data.design:
        blocks.append(
            f"The log-likelihood is of all {fit.n_rows:,} cases. BIC counts them as "
            f"{fit.data.effective_rows:,.0f}, since unequal weights carry less information."
        )
    blocks += against_nominal(fit)
    if len(fit.table) > 1:
        caption = f"The score of each number of classes; {BIC_SIGN}."
        blocks.append(picture(plots.class_counts, result, caption))
    if fit.last_ratio_test:
        blocks.append(repr(fit.last_ratio_test))
    if fit.last_goodness_of_fit:
        blocks += from_summary(misfit_blocks(fit.last_goodness_of_fit))
    return [*blocks, *_residuals(result, fit)]


def audit(result: Audit) -> list[Block]:
    caption = (
        "Each mark is a variable. In the shaded quarters the two criteria disagree. The scales "
        "are stretched near zero, where the decisions are close."
    )
    return [
        "BIC is a quick approximation to the Bayes factor, which compares two models exactly under "
        "stated priors. The audit judged each variable again by both. "
        f"For each, {BIC_SIGN}: a positive figure favours keeping the variable. Where they "
        f"disagree, the decision is open. {words.MONTE_CARLO}",
        picture(plots.audit, result, caption),
        *([_verdicts(result)] if len(result.table) else []),
    ]


def stability(result: Stability) -> list[Block]:
    caption = "A variable that is selected only some of the time is not a firm choice."
    sets = result.sets.head(_MOST_LISTED)
    rows = [
        [
            Cell(words.names(row.variables, 40) or "No class structure"),
            figure(words.give_or_take(row.frequency, row.error, ".0%")),
        ]
        for row in sets.itertuples()
    ]
    counts = [
        f"{counted(row.Index, 'class')} in {words.give_or_take(row.frequency, row.error, '.0%')}"
        for row in result.class_counts.itertuples()
    ]
    return [
        "The whole search was repeated on resampled cases, to see how much its choice depends on "
        f"which cases happened to be observed. {words.MONTE_CARLO}",
        picture(plots.stability, result, caption, len(result.data.categories)),
        Grid("The sets chosen most often", ["Variables", "Share of searches"], rows, prose=True),
        f"The searches found {words.series(counts)}.",
        *_stand_ins(result),
    ]


def _is_of_answers(block: object) -> bool:
    return isinstance(block, Titled) and block.frame.index.names == ["variable", "category"]


def _residuals(result: Fit | Selection, fit: Fit) -> list[Block]:
    first, second = np.triu_indices(len(fit.columns), 1)
    values = fit.bivariate_residuals.to_numpy()[first, second]
    names = [words.isolated(name) for name in fit.columns]
    large = [k for k in np.argsort(-values, kind="stable") if values[k] > LARGE]
    apart = ", apart from its dependent pairs" * bool(fit.dependent)
    premise = (
        f"The model takes the answers to be unrelated within a class{apart}. A bivariate residual "
        "measures how far a pair of variables departs from that."
    )
    if not large:
        return [f"{premise} No pair has a large one (above {LARGE})."]
    pairs = [
        f"{names[first[k]]} with {names[second[k]]} ({values[k]:.1f})" for k in large[:_MOST_LISTED]
    ]
    return [
        f"{premise} It is large (above {LARGE}) for {len(large):,} of the {len(values):,} pairs. "
        f"The largest: {words.series(pairs)}.",
        picture(plots.residuals, result, "The darker, the more is left unexplained.", len(names)),
    ]


def _verdicts(result: Audit) -> Grid:
    cells, table = variable_cells(result), result.table
    ranked = table.assign(agreed=table["verdict"] == "agree").sort_values(
        ["agreed", "two_log_bayes_factor"], ascending=[True, False]
    )
    rows = [
        [
            cells[row.Index],
            Cell("kept" if row.selected else "discarded"),
            figure(words.number(row.bic_difference, "+,.1f")),
            figure(words.give_or_take(row.two_log_bayes_factor, row.error, "+,.2f")),
            Cell(row.verdict),
        ]
        for row in ranked.itertuples()
    ]
    headings = ["Variable", "Decision", "BIC difference", "2 log Bayes factor", "Verdict"]
    return Grid("Each variable by both criteria, those in doubt first", headings, rows, prose=True)


def _stand_ins(result: Stability) -> list[Block]:
    pairs = result.stand_ins.head(_MOST_LISTED)[["variable", "other"]]
    pairs.columns = ["variable", "stand-in"]
    caption = "Variables that stand in for each other: one tends to be chosen when the other is not"
    return [grid(caption, pairs, index=False)] if len(pairs) else []
