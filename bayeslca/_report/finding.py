"""The first section of a report: its finding in plain sentences, which may be all that is read.

A function that writes one paragraph returns an empty string if it has nothing to say.
"""

import math
from collections.abc import Iterable

from bayeslca import Audit, Fit, Inclusion, Posterior, Selection
from bayeslca._base.words import counted
from bayeslca._questions.audit.show import class_finding, on_kept_variables
from bayeslca._questions.common.display import all_notices
from bayeslca._questions.common.searching import criterion_of
from bayeslca._questions.fit.criteria import CLASS_CRITERIA
from bayeslca._questions.predict.result import Prediction
from bayeslca._questions.stability.show import stability_finding
from bayeslca._report import related, sets, words
from bayeslca._report.blocks import Block
from bayeslca._report.tables import from_frame
from bayeslca.plots._labels import with_meanings


def of_selection(selection: Selection) -> list[Block]:
    """Say which variables were kept, what classes they make, and what casts doubt on that."""
    blocks = [
        *_what_was_selected(selection),
        *second_opinion(selection),
        _agreement_with_known_groups(selection.fit),
        related.finding(selection.fit),
        what_the_checks_found(selection),
        _caveats(selection),
    ]
    return [block for block in blocks if block != ""]


def of_fit(fit: Fit) -> list[Block]:
    """Say what classes a fit has, how their number came about, and what casts doubt on them."""
    subject = f"On {counted(len(fit.columns), 'variable')}, the {fit.n_rows:,} cases"
    if fit.classes > 1:
        opening = f"{subject} fall into {_classes_and_sizes(fit.weights)}."
    else:
        opening = f"{subject} are described as one group, with no classes."
    paragraphs = [
        opening,
        _choice_of_class_count(fit),
        _agreement_with_known_groups(fit),
        related.finding(fit),
        _caveats(fit),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def of_posterior(posterior: Posterior) -> str:
    """Give the posterior mean size of each class."""
    classes = _classes_and_sizes(posterior.weights["mean"])
    return f"The {posterior.n_rows:,} cases fall into {classes}."


def of_prediction(prediction: Prediction) -> str:
    """Say how many rows were classified, and how many of them were complete."""
    complete = prediction.assignments["complete"].sum()
    return (
        f"Classes were assigned to {counted(prediction.n_rows, 'row')}, of which {complete:,} had "
        "a usable answer to every variable."
    )


def second_opinion(result: Selection | Inclusion) -> list[Block]:
    """If the cautious search found more classes, warn of that and show both classifications."""
    opinion = result.second_opinion
    if opinion is None:
        return []
    how = "with --cautious"
    if not criterion_of(result.settings).decides_the_fit:
        how += ", and by BIC,"  # a second opinion always goes by BIC
    crosstab = opinion.crosstab.rename_axis("class in this report")
    return [
        "This may have merged real classes. A more cautious search, which drops a variable only "
        "if it is shown to repeat another, keeps "
        f"{words.names(with_meanings(result, opinion.selected))}, and finds "
        f"{_classes_and_sizes(opinion.fit.weights)}. Run the analysis again {how} to see them.",
        from_frame("Cases by their class in each of the two analyses", crosstab),
    ]


def _classes_and_sizes(weights: Iterable[float]) -> str:
    """Return a phrase such as "2 classes, of about 60% and 40%"."""
    shares = [words.percent(weight) for weight in weights]
    if len(shares) == 1:
        return "one class"
    return f"{len(shares)} classes, of about {words.series(shares)}"


def _choice_of_class_count(fit: Fit) -> str:
    table = fit.table
    if math.isnan(fit.bic):
        return (
            "That number of classes came with the prior. The data alone cannot settle these "
            "estimates, so they rest on that prior."
        )
    if len(table) == 1:
        return "That number of classes was given, not chosen from the data."
    criterion = fit.criterion
    by_bic = table.loc[table["identified"], "bic"]
    its_best = table[criterion].idxmax()
    if not CLASS_CRITERIA[criterion].is_default and its_best == fit.classes:
        title = CLASS_CRITERIA[criterion].title
        standing = f"This one was chosen by {title}; BIC favours {table['bic'].idxmax()}."
    elif fit.bic < by_bic.max():
        standing = "This one is not the best by BIC."
    elif fit.after_selection:  # the search chose it, and a fit does not know by what criterion
        standing = "This one is the best by BIC."
    else:
        standing = "This one was chosen by BIC."
    compared = f"Models with {words.series(table.index)} classes were compared."
    return f"{compared} {standing} {words.BIC_MEANING}"


def _what_was_selected(selection: Selection) -> list[str]:
    kept = selection.selected
    if selection.classes == 1:
        return [
            f"No class structure was found in these {selection.n_rows:,} cases: one group "
            "describes them better than two or more.",
            f"The search ended at {words.names(kept)}, but that is not evidence that they define "
            "any classes.",
        ]
    total = len(selection.data.categories)
    how_many = f"All {total}" if len(kept) == total else f"{len(kept)} of the {total}"
    return [
        f"{how_many} variables were kept. They divide the {selection.n_rows:,} cases into "
        f"{_classes_and_sizes(selection.fit.weights)}.",
        f"The variables kept are {words.names(with_meanings(selection, kept))}.",
        _what_was_discarded(selection),
    ]


def _what_was_discarded(selection: Selection) -> str:
    """Count the redundant and the irrelevant variables, and name any that stay associated."""
    still_associated = [name for group in selection.left_out for name in group]
    roles = selection.roles["role"].drop(still_associated)
    redundant = roles.index[roles == "redundant"]
    n_irrelevant = int((roles == "irrelevant").sum())

    sentences = []
    if len(redundant):
        shares = selection.explained[redundant]
        least = words.percent(shares.min())
        most = words.percent(shares.max())
        share = least if least == most else f"{least} to {most}"
        verb, them = ("is", "it") if len(redundant) == 1 else ("are", "each")
        sentences.append(
            f"{counted(len(redundant), 'variable')} {verb} redundant: the kept variables explain "
            f"{share} of {them}, and the classes add too little to that."
        )
    if n_irrelevant:
        verb, they_say = ("is", "it says") if n_irrelevant == 1 else ("are", "they say")
        sentences.append(
            f"{counted(n_irrelevant, 'variable')} {verb} irrelevant: as far as these data show, "
            f"{they_say} nothing about the classes."
        )
    for group in selection.left_out:
        sentences.append(
            f"{words.names(group)} were discarded too, but stay closely related to each other, "
            "and may group the cases in another way."
        )
    return " ".join(sentences)


def _agreement_with_known_groups(fit: Fit) -> str:
    if fit.ari is None or fit.classes == 1:
        return ""
    return (
        "The known groups played no part in the analysis. Their agreement with the classes is "
        f"{words.number(fit.ari, '.2f')}, where 0 is chance and 1 is perfect (adjusted Rand index)."
    )


def what_the_checks_found(selection: Selection) -> str:
    sentences = []
    if selection.last_audit is not None:
        sentences += _what_the_audit_found(selection.last_audit, selection.classes)
    if selection.last_inclusion is not None:
        sentences.append(sets.finding(selection.last_inclusion))
    if selection.last_stability is not None:
        sentences.append(stability_finding(selection.last_stability))
    return " ".join(sentences)


def _what_the_audit_found(audit: Audit, chosen_classes: int) -> list[str]:
    verdicts = audit.table["verdict"]
    agreed = verdicts == "agree"
    sentences = []
    if len(verdicts):
        sentences.append(
            f"BIC and the Bayes factor agree on {agreed.sum()} of the "
            f"{counted(len(verdicts), 'variable')} audited. {words.BIC_MEANING}"
        )
    if not agreed.all():
        sentences.append(f"That leaves some doubt about {words.names(verdicts.index[~agreed])}.")
    sentences += on_kept_variables(audit)
    if audit.evidence["log_evidence"].idxmax() != chosen_classes:
        sentences.append(class_finding(audit))
    return sentences


def _caveats(result: Fit | Selection) -> str:
    """Mention the cases that were left out, any survey weights, and any notices."""
    weighted = "survey_weights" in result.data.design
    n_given = result.data.n_given
    n_notices = len(all_notices(result))
    sentences = []
    if n_given > result.n_rows:
        reason = "missing values or a weight of 0" if weighted else "missing values"
        sentences.append(
            f"{n_given - result.n_rows:,} of {n_given:,} cases were left out for {reason}."
        )
    if weighted:
        sentences.append("The shares are weighted, to stand for the population that was surveyed.")
    if n_notices:
        noun = "notice" if n_notices == 1 else "notices"
        sentences.append(f"Read the {noun} below before relying on this.")
    return " ".join(sentences)
