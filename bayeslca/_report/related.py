"""The sections that relate the classes to outcomes and to known groups."""

from bayeslca import Fit, Selection, plots
from bayeslca._questions.fit.outcomes import outcome_blocks
from bayeslca._questions.fit.show import group_blocks
from bayeslca._report import words
from bayeslca._report.blocks import Block
from bayeslca._report.pictures import picture
from bayeslca._report.tables import from_summary

_LEVEL = 0.05


def finding(fit: Fit) -> str:
    sentences = [block for block in group_blocks(fit) if isinstance(block, str)]
    if fit.data.outcomes and fit.classes > 1:
        p = fit.outcomes().tests["p_value"]
        if len(differing := p.index[p < _LEVEL]):
            sentences.append(f"The classes differ in {words.names(differing)}.")
        if len(alike := p.index[p >= _LEVEL]):
            sentences.append(f"The classes show no clear difference in {words.names(alike)}.")
    return " ".join(sentences)


def outcomes(result: Fit | Selection, fit: Fit) -> list[Block]:
    if not fit.data.outcomes:
        return []
    found, caption = fit.outcomes(), "Each dot is a class, and each line its 95% interval."
    _, tests, *differences = from_summary(outcome_blocks(found))
    return [
        "The outcomes played no part in finding the classes. No case's class is certain, "
        "which would blur the differences, so the figures are corrected for that. A small p-value "
        "says that the classes differ by more than chance would explain; it does not say why.",
        picture(plots.outcomes, result, caption, len(found.means)),
        tests,
        *differences,
    ]


def groups(fit: Fit) -> list[Block]:
    lead = (
        "Three models were compared. In the shared one the groups are alike. In the invariant one "
        "they have the same classes in different sizes. In the free one each has its own."
    )
    return [lead, *from_summary(group_blocks(fit))] if fit.data.group else []
