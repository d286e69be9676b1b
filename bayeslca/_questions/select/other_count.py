"""The notices of a selection whose variables are fitted with another number of classes."""

from bayeslca._base.notices import Coded, code_of
from bayeslca._base.words import counted
from bayeslca._questions.common.notices import without
from bayeslca._questions.fit.result import Fit
from bayeslca._questions.second_opinion.run import lost_class_notices

CLASSES_CHANGED = "classes-changed"  # the code of that notice
_OUTDATED = ("classes-lost", CLASSES_CHANGED)


def notices_at(
    notices: tuple[str, ...], old: Fit, new: Fit, cautious: Fit | None, searched: int
) -> tuple[str, ...]:
    """Return a selection's notices with a new fit. The search chose ``searched`` classes."""
    of_search = [x for x in without(notices, old.notices) if code_of(x) not in _OUTDATED]
    if cautious is not None and cautious.classes <= new.classes:
        cautious = None
    renewed = [*new.notices, *lost_class_notices(cautious, new.columns, new.classes), *of_search]
    if new.classes != searched:
        text = (
            f"The variables were selected with {counted(searched, 'class')}, and then fitted with "
            f"{new.classes}. A search with {new.classes} might select others."
        )
        renewed.append(Coded(CLASSES_CHANGED, text))
    return tuple(renewed)
