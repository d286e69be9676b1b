"""The lists of categories that variables have in common."""

from collections.abc import Sequence

from bayeslca._data.labels import Label

Scale = tuple[str, ...]


def scales_of(categories: Sequence[Sequence[Label]]) -> list[tuple[Scale, list[int]]]:
    """For each variable: its scale, and the places of its own categories in that.

    A variable takes the scale of another that has all of its categories, in the same order, and
    not many more. So a grade that nobody gave does not set a variable apart from the rest.
    """
    own = [tuple(map(str, labels)) for labels in categories]
    scales: list[Scale] = []
    found: dict[Scale, tuple[Scale, list[int]]] = {}
    for labels in sorted(dict.fromkeys(own), key=len, reverse=True):
        if scale := next((scale for scale in scales if _holds(scale, labels)), None):
            found[labels] = scale, [scale.index(label) for label in labels]
        else:
            scales.append(labels)
            found[labels] = labels, list(range(len(labels)))
    return [found[labels] for labels in own]


def _holds(scale: Scale, labels: Scale) -> bool:
    shared = tuple(label for label in scale if label in labels)
    return shared == labels and 3 * len(labels) > 2 * len(scale)
