"""The sections of the report on how far its finding can be trusted.

Each public function returns the blocks of one section.
"""

import numpy as np

from bayeslca import Audit, Comparison, Evidence, Fit, Posterior, Selection, Stability, plots
from bayeslca._base.words import counted
from bayeslca._questions.audit.show import reasons
from bayeslca._questions.common.display import AFTER_SELECTION, BIC_SIGN, Titled, summary
from bayeslca._questions.common.searching import criterion_of
from bayeslca._questions.fit.bootstrap_tests import misfit_blocks
from bayeslca._questions.fit.show import against_nominal
from bayeslca._questions.posterior.result import marginals
from bayeslca._report import words
from bayeslca._report.answers import answer_tables
from bayeslca._report.blocks import Block, Cell, Grid
from bayeslca._report.pictures import picture
from bayeslca._report.tables import from_frame, from_summary, number_cell, variable_cells
from bayeslca.plots._answers import answers_of
from bayeslca.plots._residuals import LARGE_RESIDUAL

_MOST_LISTED = 5  # sets of variables, or pairs
_MOST_NAMED = 40  # variables of one set
_GAP = (
    "The diamond is how far the evidence lies from BIC, and the bars are the reasons. BIC counts "
    "one order of the classes, leaves none empty, and charges every parameter alike."
)


def uncertainty(result: Fit | Selection | Posterior, posterior: Posterior) -> list[Block]:
    """Return the credible intervals and the sampler's diagnostics, from a result's posterior."""
    if posterior.after_selection or isinstance(result, Selection):
        condition = AFTER_SELECTION
    else:
        condition = "The intervals take the variables and the number of classes as settled."
    answers = answers_of(result, "profiles", prefer_posterior=True)
    caption = "Where the lines of two classes are far apart, the classes clearly differ."
    error = posterior.probabilities["mcse"].max()
    title = f"Each answer, over its 95% credible interval (Monte Carlo error up to {error:.1%})"
    rest_of_summary = [block for block in summary(posterior) if not _is_table_of_answers(block)]
    return [
        "The sizes of the classes and their answers are estimates. Given the model and the data, "
        f"each true value lies in its credible interval with probability 95%. {condition}",
        picture(plots.profiles, result, caption, rows=answers.n_lines, dense=answers.compact),
        *answer_tables(answers, title),
        *_against_prior(posterior),
        *from_summary(rest_of_summary),
    ]


def _against_prior(posterior: Posterior) -> list[Block]:
    """Return the picture of each prior under its posterior, if there was a prior table."""
    if "prior" not in posterior.settings:
        return []
    caption = "Where the two curves nearly coincide, the estimate is what was assumed beforehand."
    rows = sum(not marginal.repeats for marginal in marginals(posterior))
    return [picture(plots.priors, posterior, caption, rows=2 * rows)]


def _is_table_of_answers(block: object) -> bool:
    return isinstance(block, Titled) and block.frame.index.names == ["variable", "category"]


def fit_of_model(result: Fit | Selection, fit: Fit) -> list[Block]:
    """Return BIC, any tests of fit, and the bivariate residuals. ``fit`` is the result's fit."""
    opening = (
        f"The model with {counted(fit.classes, 'class')} has log-likelihood "
        f"{words.number(fit.log_likelihood, ',.2f')}, {fit.n_parameters:,} parameters and"
    )
    if np.isnan(fit.bic):
        return [f"{opening} only its prior to identify it.", *_residuals(result, fit)]
    blocks: list[Block] = [f"{opening} BIC {words.number(fit.bic, ',.2f')} ({BIC_SIGN})."]
    if "survey_weights" in fit.data.design:
        blocks.append(
            f"The log-likelihood is of all {fit.n_rows:,} cases. BIC counts them as "
            f"{fit.data.effective_rows:,.0f}, since unequal weights carry less information."
        )
    blocks += against_nominal(fit)
    if len(fit.table) > 1:
        blocks.append(picture(plots.class_counts, result, _class_counts_caption(result)))
    if fit.last_ratio_test is not None:
        blocks.append(repr(fit.last_ratio_test))
    if fit.last_goodness_of_fit is not None:
        blocks += from_summary(misfit_blocks(fit.last_goodness_of_fit))
    return blocks + _residuals(result, fit)


def _class_counts_caption(result: Fit | Selection) -> str:
    caption = f"The score of each number of classes; {BIC_SIGN}."
    if isinstance(result, Selection):
        criterion = criterion_of(result.settings)
        if not criterion.decides_the_fit:
            caption += (
                f" The search went by {criterion.title}, so the number that it chose need not "
                "have the best BIC."
            )
    return caption


def _residuals(result: Fit | Selection, fit: Fit) -> list[Block]:
    """Say whether any pair of variables shows local dependence, and plot the pairs if one does."""
    assumption = "The model takes the answers to be unrelated within a class"
    if fit.dependent:
        assumption += ", apart from its dependent pairs"
    introduction = (
        f"{assumption}. A bivariate residual measures how far a pair of variables departs from "
        "that."
    )
    first, second = np.triu_indices(len(fit.columns), 1)
    residuals = fit.bivariate_residuals.to_numpy()[first, second]
    large = [k for k in np.argsort(-residuals, kind="stable") if residuals[k] > LARGE_RESIDUAL]
    if not large:
        return [f"{introduction} No pair has a large one (above {LARGE_RESIDUAL})."]
    names = [words.isolated(name) for name in fit.columns]
    largest = [
        f"{names[first[k]]} with {names[second[k]]} ({residuals[k]:.1f})"
        for k in large[:_MOST_LISTED]
    ]
    caption = "The darker, the more is left unexplained."
    return [
        f"{introduction} It is large (above {LARGE_RESIDUAL}) for {len(large):,} of the "
        f"{len(residuals):,} pairs. The largest: {words.series(largest)}.",
        picture(plots.residuals, result, caption, rows=len(names)),
    ]


def audit(result: Audit) -> list[Block]:
    """Return the comparison of BIC with the Bayes factor, variable by variable."""
    caption = (
        "Each mark is a variable. In the shaded quarters the two criteria disagree. The scales "
        "are stretched near zero, where the decisions are close."
    )
    blocks: list[Block] = [
        "BIC is a quick approximation to the Bayes factor, which compares two models exactly under "
        "stated priors. The audit judged each variable again by both. "
        f"For each, {BIC_SIGN}: a positive figure favours keeping the variable. Where they "
        f"disagree, the decision is open. {words.MONTE_CARLO}",
        picture(plots.audit, result, caption),
    ]
    if not result.table.empty:
        blocks.append(_verdicts(result))
        blocks += reasons(result)
        blocks.append(picture(plots.gap, result, _GAP, rows=len(result.table)))
    return blocks


def gap_and_priors(result: Evidence | Comparison) -> list[Block]:
    """Return the pictures of why the evidence differs from BIC, and of any other priors."""
    blocks = []
    gaps = result.table if isinstance(result, Evidence) else result.gap
    if gaps is not None and gaps["gap"].notna().any():
        blocks.append(picture(plots.gap, result, _GAP))
    if result.last_sensitivity is not None:
        caption = "A conclusion that changes from one prior to another is not settled by the data."
        blocks.append(picture(plots.sensitivity, result, caption))
    return blocks


def _verdicts(result: Audit) -> Grid:
    cells = variable_cells(result)
    table = result.table
    doubtful_first = table.assign(agreed=table["verdict"] == "agree").sort_values(
        ["agreed", "two_log_bayes_factor"], ascending=[True, False]
    )
    rows = [
        [
            cells[row.Index],
            Cell("kept" if row.selected else "discarded"),
            number_cell(words.number(row.bic_difference, "+,.1f")),
            number_cell(words.with_error(row.two_log_bayes_factor, row.error, "+,.2f")),
            Cell(row.verdict),
        ]
        for row in doubtful_first.itertuples()
    ]
    headings = ["Variable", "Decision", "BIC difference", "2 log Bayes factor", "Verdict"]
    return Grid("Each variable by both criteria, those in doubt first", headings, rows, prose=True)


def stability(result: Stability) -> list[Block]:
    """Return how often searches on resampled rows chose each variable, set and class count."""
    caption = "A variable that is selected only some of the time is not a firm choice."
    class_counts = [
        f"{counted(row.Index, 'class')} in {words.with_error(row.frequency, row.error, '.0%')}"
        for row in result.class_counts.itertuples()
    ]
    return [
        "The whole search was repeated on resampled cases, to see how much its choice depends on "
        f"which cases happened to be observed. {words.MONTE_CARLO}",
        picture(plots.stability, result, caption, rows=len(result.data.categories)),
        _commonest_sets(result),
        f"The searches found {words.series(class_counts)}.",
        *_stand_ins(result),
    ]


def _commonest_sets(result: Stability) -> Grid:
    rows = [
        [
            Cell(words.names(row.variables, _MOST_NAMED) or "No class structure"),
            number_cell(words.with_error(row.frequency, row.error, ".0%")),
        ]
        for row in result.sets.head(_MOST_LISTED).itertuples()
    ]
    return Grid("The sets chosen most often", ["Variables", "Share of searches"], rows, prose=True)


def _stand_ins(result: Stability) -> list[Block]:
    pairs = result.stand_ins.head(_MOST_LISTED)[["variable", "other"]]
    if pairs.empty:
        return []
    caption = "Variables that stand in for each other: one tends to be chosen when the other is not"
    return [from_frame(caption, pairs.rename(columns={"other": "stand-in"}), index=False)]
