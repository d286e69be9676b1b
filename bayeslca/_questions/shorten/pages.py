"""Two pages that score a case without Python: a form to fill in, and a table of points to print.

Both stand alone. The templates escape every label, and the form's policy lets it run its own script
and do nothing else, so it can neither load nor send anything.
"""

import base64
import hashlib
import math
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any

from bayeslca._base.version import __version__
from bayeslca._base.words import counted
from bayeslca._data.labels import MISSING
from bayeslca._questions.common.display import class_titles, labelled_categories
from bayeslca._questions.shorten.result import ShortForm, groups_in

if TYPE_CHECKING:
    import jinja2

_LINES_TO_A_COLUMN = 38  # of points, that fit on a page at full size
_MOST_CLASSES_IN_TWO_COLUMNS = 6


def form_page(form: ShortForm) -> str:
    """Return the HTML of the form."""
    costs = form.settings["costs"]
    model = {
        "weights": form.weights.tolist(),
        "costs": [costs.get(name, 1.0) for name in form.chosen],
        "groups": [
            {
                "members": group.members,
                "logs": {
                    ",".join(
                        "" if code == MISSING else str(code) for code in answers
                    ): logs.tolist()
                    for answers, logs in zip(group.answers, group.logs, strict=True)
                },
            }
            for group in groups_in(form)
        ],
    }
    categories = labelled_categories(form)
    questions = [
        {"name": name, "text": text, "answers": categories[name]}
        for name, text in form.questions.items()
    ]
    script = _source("form.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return _render(
        "form.html.j2", form, questions=questions, model=model, script=script, digest=digest
    )


def points_page(form: ShortForm) -> str:
    """Return the HTML of the table of points. A long one has two columns, and then smaller type."""
    points = form.points
    texts = {
        " & ".join(names): " & ".join(form.questions[name] for name in names)
        for names in ([form.chosen[m] for m in group.members] for group in groups_in(form))
    }
    groups = [
        {
            "name": name,
            "text": texts[name],
            "lines": list(
                zip(own.index.get_level_values("answer"), own.to_numpy().tolist(), strict=True)
            ),
        }
        for name, own in points.iloc[1:].groupby("variable", sort=False)
    ]
    n_lines = len(points) + len(groups)
    columns = 1
    if n_lines > _LINES_TO_A_COLUMN and form.classes <= _MOST_CLASSES_IN_TWO_COLUMNS:
        columns = 2
    # The half of a group allows for the columns being cut only between groups.
    longest_column = math.ceil(n_lines / columns + (columns - 1) * n_lines / len(groups) / 2)
    return _render(
        "points.html.j2",
        form,
        start=points.iloc[0].tolist(),
        columns=_in_columns(groups, columns),
        scale=min(_LINES_TO_A_COLUMN / longest_column, 1),
        rounding=rounding_sentence(form),
    )


def rounding_sentence(form: ShortForm) -> str:
    lead = counted(form.points_per_doubling, "point")
    return (
        f"A lead of {lead} makes a class twice as likely as another; a tie goes to the first. "
        f"Rounding to whole points changes the class of {form.changed_by_rounding:.1%} of the "
        "fitted cases."
    )


def _in_columns(groups: list[dict[str, Any]], columns: int) -> list[list[dict[str, Any]]]:
    """Deal the groups, in order, into columns of about one length."""
    total = sum(1 + len(group["lines"]) for group in groups)
    dealt: list[list[dict[str, Any]]] = [[] for _ in range(columns)]
    before = 0
    for group in groups:
        length = 1 + len(group["lines"])
        dealt[int(columns * (before + length / 2) / total)].append(group)
        before += length
    return [column for column in dealt if column]


def _render(template: str, form: ShortForm, **values: Any) -> str:
    by_class = form.by_class
    return _template(template).render(
        source=form.data.source,
        n_rows=form.n_rows,
        incomplete=form.data.missing == "mar",
        classes=class_titles(form),
        weights=form.weights.tolist(),
        accuracy=by_class.to_dict("records"),
        agreement=form.agreement,
        error=form.error,
        version=__version__,
        **values,
    )


def _source(name: str) -> str:
    return (resources.files("bayeslca._questions.shorten") / name).read_text("utf-8")


@cache
def _template(name: str) -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)
