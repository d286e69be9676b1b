"""The sections of a report for a paper: methods, results, and numbered tables and figures."""

from dataclasses import replace
from itertools import count

from bayeslca import Evidence, Fit, Posterior, Selection, plots
from bayeslca._base.words import counted
from bayeslca._questions.common.display import all_notices, class_titles, summary
from bayeslca._questions.common.result import Result
from bayeslca._questions.fit.show import group_blocks
from bayeslca._questions.posterior.accuracy import accuracy_blocks
from bayeslca._report import journal_tables, methods, related, short_form, words
from bayeslca._report.blocks import Block, Bullets, Grid, Picture, Section
from bayeslca._report.contents import sections_of
from bayeslca._report.pictures import picture
from bayeslca._report.tables import from_frame, from_summary
from bayeslca.plots._answers import answers_of

BlocksByTitle = dict[str, list[Block]]


def manuscript_of(result: Result, lower_is_better: bool) -> list[Section]:
    """Return the sections. A result with no classes of its own has those of its web page."""
    sections = {"Methods": methods.section(result, lower_is_better)}
    if isinstance(result, Fit | Selection):
        sections |= _of_classes(result, lower_is_better)
    elif isinstance(result, Evidence):
        sections |= _of_evidence(result, lower_is_better)
    elif isinstance(result, Posterior):
        sections |= {
            "Results": [_sizes(result, list(result.weights["mean"]))],
            "Tables": _of_posterior(result),
            "Figures": [_profiles(result)],
        }
    else:
        return _numbered(sections_of(result, lower_is_better))
    if notices := all_notices(result):
        sections["To check before submitting"] = [Bullets(notices)]
    return _numbered([Section(title, blocks) for title, blocks in sections.items() if blocks])


def _of_evidence(evidence: Evidence, lower_is_better: bool) -> BlocksByTitle:
    finding, _scores, *details = from_summary(summary(evidence))
    if lower_is_better:
        details.insert(0, "In the gap and its parts, BIC has the sign by which higher is better.")
    figures = [picture(plots.gap, evidence, "Twice the log evidence less BIC, in its parts.")]
    if evidence.last_sensitivity is not None:
        figures.append(picture(plots.sensitivity, evidence, "The class count under each prior."))
    fits = journal_tables.fit_by_class_count(evidence, lower_is_better)
    return {"Results": [finding], "Tables": [fits, *details], "Figures": figures}


def _of_posterior(posterior: Posterior) -> list[Block]:
    tables: list[Block] = [*journal_tables.posterior_estimates(posterior)]
    if (accuracy := posterior.last_accuracy) is not None:
        tables += from_summary(accuracy_blocks(accuracy))
    return tables


def _of_classes(result: Fit | Selection, lower_is_better: bool) -> BlocksByTitle:
    fit = result if isinstance(result, Fit) else result.fit
    tables: list[Block] = [journal_tables.fit_by_class_count(result, lower_is_better)]
    tables += journal_tables.class_estimates(fit)
    figures = [_profiles(result)]
    if fit.posterior is not None:
        tables += _of_posterior(fit.posterior)
    if fit.classes > 1:
        tables.append(journal_tables.classification_quality(fit))
    if isinstance(result, Selection):
        tables.append(journal_tables.roles(result))
    if fit.data.outcomes:
        tables.append(journal_tables.outcomes(fit))
        caption = "Outcomes by class, with 95% confidence intervals."
        figures.append(picture(plots.outcomes, result, caption, rows=len(fit.outcomes().means)))
    has_covariates = fit.data.covariates or fit.data.two_step
    if fit.classes > 1 and has_covariates and fit.data.group_model != "free":
        tables.append(journal_tables.covariates(fit))
    if fit.dependent:
        tables.append(from_frame("Log odds ratios of the dependent pairs", fit.direct_effects))
    tables += [block for block in from_summary(group_blocks(fit)) if isinstance(block, Grid)]
    if (form := short_form.form_in(result)) is not None:
        tables += [block for block in short_form.section(form) if isinstance(block, Grid)]
        caption = "Cross-validated agreement by the number of questions, with one standard error."
        figures.append(picture(plots.short_form, form, caption))
    return {"Results": [_results(result, fit)], "Tables": tables, "Figures": figures}


def _results(result: Fit | Selection, fit: Fit) -> str:
    sentences = []
    if isinstance(result, Selection):
        total = len(result.data.categories)
        if len(result.selected) == total:
            sentences.append(f"The search kept all {total} variables.")
        else:
            kept = words.names(result.selected, most=None)
            sentences.append(
                f"The search kept {len(result.selected)} of the {total} variables: {kept}."
            )
    if fit.classes == 1:
        return " ".join([*sentences, "The model that is reported has one class."])
    sentences += [
        _sizes(fit, list(fit.weights)),
        f"Its entropy is {fit.table['entropy'][fit.classes]:.2f}.",
        related.finding(fit),
    ]
    if fit.ari is not None:
        sentences.append(f"The adjusted Rand index against the known groups is {fit.ari:.2f}.")
    if (form := short_form.form_in(result)) is not None:
        sentences.append(short_form.finding(form))
    return " ".join(filter(None, sentences))


def _sizes(result: Fit | Posterior, weights: list[float]) -> str:
    titles = [words.isolated(title) for title in class_titles(result)]
    sizes = [f"{title} ({words.percent(x)})" for title, x in zip(titles, weights, strict=True)]
    return f"The model has {counted(len(sizes), 'class')}: {words.series(sizes, most=None)}."


def _profiles(result: Fit | Selection | Posterior) -> Block:
    answers = answers_of(result, "profiles", prefer_posterior=True)
    caption = "The probability of each answer in each class."
    if answers.interval is not None:
        caption += " Lines are 95% credible intervals."
    elif answers.compact:
        return picture(plots.probabilities, result, caption, rows=answers.n_lines)
    return picture(plots.profiles, result, caption, rows=answers.n_lines)


def _numbered(sections: list[Section]) -> list[Section]:
    """Put "Table 1." or "Figure 1." before each caption."""
    tables, figures = count(1), count(1)

    def number(block: Block) -> Block:
        if isinstance(block, Grid):
            return replace(block, caption=f"Table {next(tables)}. {block.caption}".strip())
        if isinstance(block, Picture):
            return replace(block, caption=f"Figure {next(figures)}. {block.caption}")
        return block

    return [Section(section.title, list(map(number, section.blocks))) for section in sections]
