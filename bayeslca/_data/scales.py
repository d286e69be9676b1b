"""The order of answers that are words: the usual rating scales, and labels that hold a number."""

import re
from collections.abc import Sequence

from bayeslca._data.labels import Label, fold

_STRONG = r"strongly|completely|totally|definitely|very much|very|extremely"
_WEAK = r"slightly|somewhat|mildly|a little|tend to|partly|rather|fairly"
_NEUTRAL = r"neutral|neither.*|undecided|unsure|not sure|uncertain|no opinion|mixed"


def _two_sided(low: str, high: str) -> list[str]:
    def side(word: str) -> list[str]:
        grades = (_STRONG, "moderately|mostly", _WEAK)
        strong, middle, weak = (f"({x}) ({word})|({word}) ({x})" for x in grades)
        return [strong, word, middle, weak]

    return [*side(low), _NEUTRAL, *reversed(side(high))]


# Each from low to high. Two answers that match one step leave the order in doubt.
_SCALES = [
    _two_sided("disagree", "agree"),
    _two_sided("dissatisfied|unsatisfied", "satisfied"),
    _two_sided("disapprove|oppose", "approve|support|favou?r"),
    _two_sided("unlikely", "likely"),
    _two_sided("unimportant", "important"),
    _two_sided("inaccurate|untrue|false", "accurate|true"),
    _two_sided("unhappy", "happy"),
    [
        *("never|none of the time|not at all", "almost never|hardly ever|very rarely"),
        *("rarely|seldom|a little of the time", "occasionally", "sometimes|some of the time"),
        *(
            "(about )?half (of )?the time",
            "fairly often",
            "often|frequently",
            "very (often|frequently)",
        ),
        *("usually|most of the time", "(almost|nearly) always", "always|all (of )?the time"),
    ],
    ["not at all", "several days", "more than half (of )?the days", "nearly every day"],
    ["never", "yearly|annually", "less than monthly", "monthly", "weekly", "daily|every day"],
    [
        *("not at all|none", "a little( bit)?|slightly", "somewhat|some", "moderately"),
        *("quite a (bit|lot)", "a lot|very( much)?", "a great deal|extremely"),
    ],
    ["none|absent", "minimal", "mild", "moderate", "severe", "very severe|extreme"],
    ["very (poor|bad)", "poor|bad", "fair", "average", "good", "very good", "excellent"],
    ["none", "very low", "low", "medium|moderate|middle|average", "high", "very high"],
]
_NUMBERED = re.compile(r"[(\[]?(-?\d+(?:\.\d+)?)(?![\d,])[)\]]?(\W.*)?")
_OPEN_BELOW = re.compile(r"(?:<|under|less than|below) ?(\d+(?:\.\d+)?)(?![\d,]).*")


def ranks_of(labels: Sequence[Label]) -> list[float] | None:
    """A number for each label that puts them in order, if their order is beyond doubt."""
    texts = [fold(str(label)).replace("_", " ") for label in labels]
    numbers = [_number_in(text) for text in texts]
    units = set(re.findall("minute|hour|day|week|month|year", " ".join(texts)))
    found = [numbers] * (len(units) < 2)  # 2 weeks is more than 3 days
    for steps in _SCALES:
        places = ((k for k, step in enumerate(steps) if re.fullmatch(step, x)) for x in texts)
        found.append([next(place, None) for place in places])
    for ranks in found:
        known = [rank for rank in ranks if rank is not None]
        if len(set(known)) == len(labels):
            return known
    return None


def _number_in(text: str) -> float | None:
    if below := _OPEN_BELOW.fullmatch(text):
        return float(below[1]) - 1e-9
    return float(match[1]) if (match := _NUMBERED.fullmatch(text)) else None
