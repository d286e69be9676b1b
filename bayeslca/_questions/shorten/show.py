"""A short form as text, JSON, tables and pages."""

from typing import Any

import pandas as pd

from bayeslca._base.files import Writer, text_writer
from bayeslca._base.words import counted
from bayeslca._questions.common.display import (
    Block,
    Tables,
    Titled,
    attachments,
    facts,
    summary,
    tables,
)
from bayeslca._questions.shorten.pages import form_page, points_page, rounding_sentence
from bayeslca._questions.shorten.result import ShortForm

_LONGER_SHOWN = 3  # lengths that are printed beyond the chosen one


def finding(form: ShortForm) -> str:
    """Return a paragraph on which questions were chosen, and how well they do."""
    sentences = [
        f"A short form of {counted(len(form.chosen), 'question')} agrees with the full model on "
        f"the class of {form.agreement:.1%} ± {form.error:.1%} of new cases. It asks "
        f"{', '.join(form.chosen)}."
    ]
    was_free = form.settings["agreement"] is not None and not form.settings["ask"]
    if was_free and form.reached and len(form.chosen) == len(form.frequencies) > 1:
        sentences.append("That is every variable that may be asked: no shorter list will do.")
    if not form.reached:
        sentences.append(
            f"No list reaches the {form.settings['agreement']:.1%} that was asked for."
        )
    if (truth := form.with_truth) is not None:
        short, full = truth.itertuples()
        sentences.append(
            f"The short form agrees with the known groups in {short.agreement:.1%} ± "
            f"{short.error:.1%}, and the full model's {full.variables} variables in "
            f"{full.agreement:.1%} ± {full.error:.1%}."
        )
    return " ".join(sentences)


def how_validated(form: ShortForm) -> str:
    """Return a paragraph on what the agreement allows for, and what it does not."""
    settings = form.settings
    times = "" if settings["repeats"] == 1 else f", repeated {settings['repeats']} times"
    text = (
        f"The short form's accuracy is from {settings['folds']}-fold cross-validation{times}. Each "
        "fold fitted the classes and chose the questions again, but kept the number of classes and "
        "the variables that define them."
    )
    allowance = form.curve["agreement"][len(form.chosen)] - form.agreement
    if settings["agreement"] is not None:
        amount = f"{allowance:.3f}" if round(allowance, 3) else "less than 0.001"
        text += f" The agreement is lowered by {amount} for having picked the length."
    return text


def with_errors(frame: pd.DataFrame, errors: dict[str, str]) -> pd.DataFrame:
    """Return a frame in which each of these columns is text that includes its error."""
    shown = frame.copy()
    for column, error in errors.items():
        if column in shown:
            pairs = zip(shown[column], shown.pop(error), strict=True)
            shown[column] = ["" if pd.isna(x) else f"{x:.3f} ± {e:.3f}" for x, e in pairs]
    return shown


def accuracy_blocks(form: ShortForm) -> list[Block]:
    """Return the tables of the agreement by length, and of each class's accuracy."""
    curve = form.curve.head(len(form.chosen) + _LONGER_SHOWN)
    curve = with_errors(curve, {"agreement": "error", "truth_agreement": "truth_error"})
    curve["folds_that_chose_it"] = [f"{x:.0%}" for x in form.frequencies[curve["variable"]]]
    errors = {name: f"{name}_error" for name in ("sensitivity", "predictive_value")}
    by_class = with_errors(form.by_class, errors)
    title = (
        "Agreement with the full model as each question is added, and how often the folds chose "
        f"that question for a short form of {len(form.chosen)}"
    )
    return [
        Titled(title, curve),
        Titled("The short form's accuracy in each class, against the full model", by_class),
        how_validated(form),
    ]


def points_blocks(form: ShortForm) -> list[Block]:
    title = "Points for the start and for each answer: the class with most in all is likeliest"
    return [Titled(title, form.points), rounding_sentence(form)]


@summary.register
def _summary(form: ShortForm) -> list[Block]:
    return [finding(form), *accuracy_blocks(form), *points_blocks(form)]


@facts.register
def _facts(form: ShortForm) -> dict[str, Any]:
    truth = form.with_truth
    return {
        "chosen": form.chosen,
        "agreement": form.agreement,
        "error": form.error,
        "reached": form.reached,
        "classes": form.classes,
        "curve": form.curve,
        "by_class": form.by_class,
        "with_truth": truth,
        "frequencies": form.frequencies.to_dict(),
        "points": form.points,
        "points_per_doubling": form.points_per_doubling,
        "changed_by_rounding": form.changed_by_rounding,
    }


@tables.register
def _tables(form: ShortForm) -> Tables:
    return {
        "short_form_curve": form.curve,
        "short_form_by_class": form.by_class,
        "short_form_frequencies": form.frequencies.to_frame(),
        "points": form.points,
        "points_exact": form.scores,
    }


@attachments.register
def _attachments(form: ShortForm) -> dict[str, Writer]:
    return {
        "form.html": text_writer(form_page(form)),
        "points.html": text_writer(points_page(form)),
    }
