"""The title of each kind of result's report, and which sections it has, in order."""

from dataclasses import replace

from bayeslca import (
    Audit,
    Comparison,
    Evidence,
    Fit,
    Inclusion,
    Posterior,
    SampleSize,
    Search,
    Selection,
    ShortForm,
    Stability,
    Study,
    plots,
)
from bayeslca._questions.audit.show import audit_finding
from bayeslca._questions.common.display import all_notices, summary
from bayeslca._questions.common.result import Result
from bayeslca._questions.predict.result import Prediction
from bayeslca._questions.stability.show import stability_finding
from bayeslca._report import (
    checks,
    classes,
    finding,
    journal_tables,
    methods,
    related,
    search,
    sets,
    short_form,
    variables,
    words,
)
from bayeslca._report.blocks import Block, Bullets, Section
from bayeslca._report.pictures import picture
from bayeslca._report.tables import from_summary

BlocksByTitle = dict[str, list[Block]]

_TITLES = {
    Selection: "Which variables define the classes",
    Search: "Which variables define the classes",
    Fit: "Latent class analysis",
    Posterior: "Uncertainty of the latent classes",
    Evidence: "How many classes",
    Comparison: "Does one variable help define the classes?",
    Audit: "Audit of a selection of variables",
    Stability: "Stability of a selection of variables",
    Inclusion: "How probable is each variable's role?",
    SampleSize: "The decision as the sample grows",
    ShortForm: "A short form",
    Study: "Simulation study",
    Prediction: "Classes of new rows",
}


def title_of(result: Result) -> str:
    """Return the title of the report on a result."""
    return _TITLES[type(result)]


def sections_of(result: Result, lower_is_better: bool) -> list[Section]:
    """Return the sections, with the finding first and the methods last. None of them is empty."""
    if isinstance(result, Selection):
        sections = _of_selection(result)
    elif isinstance(result, Fit):
        sections = {"Finding": finding.of_fit(result)} | _of_classes(result, result)
    else:
        opening, details = _finding_and_details(result)
        sections = {"Finding": opening, "Details": details}
    if isinstance(result, Fit | Selection | Evidence):
        sections["Tables for a paper"] = _for_a_paper(result, lower_is_better)
    if notices := all_notices(result):
        sections["Notices"] = [Bullets(notices)]
    sections["Methods"] = methods.section(result)
    return [Section(title, blocks) for title, blocks in sections.items() if blocks]


def _for_a_paper(result: Fit | Selection | Evidence, lower_is_better: bool) -> list[Block]:
    """Return, folded away, those of a journal's tables that no other section has."""
    tables = [journal_tables.fit_by_class_count(result, lower_is_better)]
    if not isinstance(result, Evidence):
        fit = result if isinstance(result, Fit) else result.fit
        tables += journal_tables.class_estimates(fit)
        if fit.classes > 1:
            tables.append(journal_tables.classification_quality(fit))
        if fit.data.outcomes:
            tables.append(journal_tables.outcomes(fit))
    introduction = (
        "A report whose name ends in .docx or .tex has these in a form that can be edited."
    )
    return [introduction, *(replace(table, folded=True) for table in tables)]


def _of_selection(selection: Selection) -> BlocksByTitle:
    sections = {"Finding": finding.of_selection(selection)}
    if selection.classes > 1:
        sections["Variables kept"] = variables.kept(selection)
        sections["Variables discarded"] = variables.discarded(selection)
        sections |= _of_classes(selection, selection.fit)
    if (inclusion := selection.last_inclusion) is not None:
        sections["How sure is each choice"] = sets.section(inclusion)
    if (audit := selection.last_audit) is not None:
        sections["Audit"] = [*checks.audit(audit), audit_finding(audit)]
    if (stability := selection.last_stability) is not None:
        sections["Stability"] = checks.stability(stability)
    sections["The search"] = search.section(selection)
    return sections


def _of_classes(result: Fit | Selection, fit: Fit) -> BlocksByTitle:
    """Return the sections that a fit and a selection share. ``fit`` is the result's fit."""
    sections = {
        "The classes": classes.section(result, fit),
        "Outcomes": related.outcomes(result, fit),
        "Groups": related.groups(fit),
    }
    if (form := short_form.form_in(result)) is not None:
        sections["Short form"] = short_form.section(form, with_finding=True)
    if fit.posterior is not None:
        sections["Uncertainty"] = checks.uncertainty(result, fit.posterior)
    sections["Fit of the model"] = checks.fit_of_model(result, fit)
    return sections


def _finding_and_details(result: Result) -> tuple[list[Block], list[Block]]:
    """Return the two sections of any result that is neither a fit nor a selection."""
    if isinstance(result, Audit):
        return [audit_finding(result)], checks.audit(result)
    if isinstance(result, Stability):
        return [stability_finding(result)], checks.stability(result)
    if isinstance(result, Inclusion):
        return [sets.finding(result), *finding.second_opinion(result)], sets.section(result)
    if isinstance(result, Posterior):
        return [finding.of_posterior(result)], checks.uncertainty(result, result)
    if isinstance(result, ShortForm):
        return [short_form.finding(result)], short_form.section(result)
    if isinstance(result, Prediction):  # its printed summary lists rows, which a report must not
        return [finding.of_prediction(result)], [classes.rows_by_class(result)]

    # The others show what they print, which begins with its finding.
    opening, *details = from_summary(summary(result))
    if isinstance(result, Evidence):
        details.insert(0, picture(plots.class_counts, result, words.BIC_MEANING))
    if isinstance(result, Evidence | Comparison):
        details += checks.gap_and_priors(result)
    if isinstance(result, SampleSize):
        details.insert(0, picture(plots.sample_size, result, "What each criterion decides."))
        if result.settings["evidence"]:
            details.append(picture(plots.gap, result, "How far the evidence is from BIC."))
    if isinstance(result, Search):
        details.append(picture(plots.search_path, result, "Each bar is a move that was taken."))
    if isinstance(result, Study):
        caption = "Each bar is the share of the simulated data sets in which it was selected."
        details.insert(0, picture(plots.stability, result, caption))
    return [opening], details
