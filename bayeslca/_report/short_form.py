"""The section of the report on a short form."""

from bayeslca import Fit, Selection, ShortForm, plots
from bayeslca._questions.shorten.show import accuracy_blocks, finding, points_blocks
from bayeslca._report import words
from bayeslca._report.blocks import Block, Bullets
from bayeslca._report.pictures import picture
from bayeslca._report.tables import from_summary

_LEAST_FREQUENCY = 0.2  # of a variable that was not chosen, for it to be named as a near miss


def form_in(result: Fit | Selection) -> ShortForm | None:
    """Return a result's short form: its own, or else that of its fit."""
    if isinstance(result, Selection):
        return result.last_short_form or result.fit.last_short_form
    return result.last_short_form


def section(form: ShortForm, with_finding: bool = False) -> list[Block]:
    """Return the questions, their accuracy and their points."""
    questions = [
        name if text == name else f"{name}: {text}" for name, text in form.questions.items()
    ]
    caption = "Each mark is measured on cases that took no part in choosing the questions."
    return [
        *([finding(form)] if with_finding else []),
        "A short form sorts a new case into these classes. They are statistical groups in one "
        "sample, and not a validated diagnosis. Ask the questions in this order:",
        Bullets(questions),
        picture(plots.short_form, form, caption),
        *from_summary(accuracy_blocks(form)),
        *_near_misses(form),
        *from_summary(points_blocks(form)),
    ]


def _near_misses(form: ShortForm) -> list[Block]:
    others = form.frequencies.drop(form.chosen)
    often = others[others >= _LEAST_FREQUENCY]
    if often.empty:
        return []
    named = [f"{words.isolated(name)} ({share:.0%})" for name, share in often.items()]
    return [f"Other lists would serve about as well. The folds also chose {words.series(named)}."]
