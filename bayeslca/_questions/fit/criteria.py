"""The criteria by which a fit can choose its number of classes. Each is a column of its table."""

from typing import NamedTuple


class ClassCriterion(NamedTuple):
    """What other code may ask of a criterion, in place of its name."""

    title: str
    heading: str  # of its column in a paper
    is_default: bool = False
    is_singular: bool = False  # it needs every smaller class count, and has a phi


CLASS_CRITERIA = {
    "bic": ClassCriterion("BIC", "BIC", is_default=True),
    "aic": ClassCriterion("AIC", "AIC"),
    "caic": ClassCriterion("consistent AIC", "CAIC"),
    "sabic": ClassCriterion("sample-size adjusted BIC", "SABIC"),
    "icl": ClassCriterion("ICL", "ICL"),
    "sbic": ClassCriterion("singular BIC", "sBIC", is_singular=True),
}
