"""Long checks of scales and dependent pairs: ``python -m benchmarks.kinds [NAME ...]``."""

import sys
import warnings

import numpy as np

import bayeslca as bl
from benchmarks.data import paired, seven_point
from benchmarks.studies import STUDIES, Rows, each, study

_SEARCHES = {
    "ordinal": {"ordinal": "all"},
    "ordinal, by the beam": {"ordinal": "all", "search": "beam"},
    "nominal": {},
}


def _searches(seed: int) -> list[list[bool]]:
    rows = seven_point(seed=seed)
    found = [bl.select(rows, "1-5", jobs=1, **options) for options in _SEARCHES.values()]
    return [[x.selected == list(rows)[:5], x.classes == 3] for x in found]


@study("Seven-point items, 100 data sets of 900 rows", "search", "true set", "three classes")
def scales() -> Rows:
    counts = np.sum(each(_searches, range(100)), axis=0)
    yield from ([name, *own] for name, own in zip(_SEARCHES, counts, strict=True))


def _pairs(seed: int) -> list[bool]:
    rows = paired(seed=seed)
    auto, plain = (bl.fit(rows, "1-5", dependent=how, jobs=1) for how in ("auto", None))
    none = bl.fit(paired(strength=0, seed=seed), "1-5", dependent="auto", jobs=1)
    right = auto.classes == 2 and auto.dependent == [["a", "b"], ["c", "d"]]
    return [right, plain.classes == 2, bool(none.dependent)]


@study("Two classes with two dependent pairs, 2,500 rows", "outcome", "of 100 data sets")
def pairs() -> Rows:
    names = ["auto finds two classes and just those pairs", "the plain fit finds two classes"]
    names.append("auto adds a pair where there is none")
    yield from map(list, zip(names, np.sum(each(_pairs, range(100)), axis=0), strict=True))


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.Notice)
    for name in sys.argv[1:] or ("scales", "pairs"):
        STUDIES[name]()
