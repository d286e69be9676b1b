"""Long checks of scales and dependent pairs: ``python -m benchmarks.kinds [NAME ...]``."""

import numpy as np

import bayeslca as bl
from benchmarks.data import paired, questionnaire, seven_point
from benchmarks.running import Rows, each, run, table

_SEARCHES = {
    "ordinal": {"ordinal": "all"},
    "ordinal, by the beam": {"ordinal": "all", "search": "beam"},
    "nominal": {},
}


def _searches(seed: int) -> list[list[bool]]:
    rows = seven_point(seed=seed)
    found = [bl.select(rows, "1-5", jobs=1, **options) for options in _SEARCHES.values()]
    return [[x.selected == list(rows)[:5], x.classes == 3] for x in found]


@table("scales", "search", "true set", "three classes")
def scales() -> Rows:
    counts = np.sum(each(_searches, range(100)), axis=0)
    yield from ([name, *own] for name, own in zip(_SEARCHES, counts, strict=True))


def _pairs(seed: int) -> list[bool]:
    rows = paired(seed=seed)
    auto, plain = (bl.fit(rows, "1-5", dependent=how, jobs=1) for how in ("auto", None))
    none = bl.fit(paired(strength=0, seed=seed), "1-5", dependent="auto", jobs=1)
    right = auto.classes == 2 and auto.dependent == [["a", "b"], ["c", "d"]]
    return [right, plain.classes == 2, bool(none.dependent)]


@table("pairs", "outcome", "of 100 data sets")
def pairs() -> Rows:
    names = ["auto finds two classes and just those pairs", "the plain fit finds two classes"]
    names.append("auto adds a pair where there is none")
    yield from map(list, zip(names, np.sum(each(_pairs, range(100)), axis=0), strict=True))


@table("real-scales", "data", "read as", "the search keeps", "classes")
def real_scales() -> Rows:
    for name, ordinal in [("cytology", "all"), ("cytology", None), ("bfi", "all")]:
        rows = questionnaire(name).dropna()
        found = bl.select(rows, ordinal=ordinal)
        discarded = [x for x in rows if x not in found.selected]
        kept = ", ".join(found.selected)
        if len(discarded) < len(found.selected):
            kept = f"all but {', '.join(discarded)}" if discarded else "all"
        yield [name, "ordinal" if ordinal else "nominal", kept, found.classes]


if __name__ == "__main__":
    run(scales, pairs, real_scales)
