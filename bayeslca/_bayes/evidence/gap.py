"""The *gap*, twice the log evidence less BIC, and the parts that add up to it (ours).

With Z the evidence of G classes, and F the part of it in which no class is empty:

- **labellings** is 2 log G!. The posterior has so many mirror-image modes, and BIC counts one.
- **empty_classes** is -2 log(F / Z). The evidence also counts the smaller models that this one
  holds, and BIC does not.
- **prior_and_curvature** is twice the log of Laplace's approximation at one mode, less BIC. BIC
  charges log N for each parameter; this is what the prior and the information really charge.
- **remainder** is the rest: other modes, and a posterior that is not normal.

Where each criterion takes a model at its own best number of classes, there is a fifth part.
**class_count** is the BIC at the evidence's number, less that at BIC's own.
"""

import math
from dataclasses import dataclass, field

from bayeslca._bayes.evidence.estimate import Estimate, Occupancy, anatomy_of

CLASS_COUNT = "class_count"
LABELLINGS = "labellings"
EMPTY_CLASSES = "empty_classes"
PRIOR_AND_CURVATURE = "prior_and_curvature"
REMAINDER = "remainder"
PARTS = (LABELLINGS, EMPTY_CLASSES, PRIOR_AND_CURVATURE, REMAINDER)

# A share that rests on fewer draws than this is not estimated, but bounded. The bound is the mean
# of a Poisson count that is as small as this only about one time in thirty.
_LEAST_DRAWS = 5
_BOUNDING_DRAWS = 10


@dataclass(frozen=True)
class Gap:
    """A gap, or the difference of two, on the scale of BIC.

    Attributes
    ----------
    value, error
        The gap, and its Monte Carlo error.
    parts, errors
        Parts that sum to it, and the errors of those that have any. What could not be separated
        from the remainder has no entry.
    bounded
        Whether hardly any draw had every class occupied. The part of the empty classes is then
        only a lower bound, so that neither it nor the remainder has a known error.
    """

    value: float
    error: float
    parts: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    bounded: bool = False

    def __sub__(self, other: "Gap") -> "Gap":
        """Return the gap of a comparison of two models, whose errors are independent."""
        value = self.value - other.value
        shared = [name for name in self.parts if name in other.parts]
        parts = {name: self.parts[name] - other.parts[name] for name in shared}
        if parts:
            parts[REMAINDER] += value - sum(parts.values())  # with any part that only one has
        errors = {
            name: math.hypot(self.errors[name], other.errors[name])
            for name in self.errors
            if name in other.errors
        }
        error = math.hypot(self.error, other.error)
        return Gap(value, error, parts, errors, self.bounded or other.bounded)


def gap_of(estimate: Estimate, bic: float, best_bic: float | None = None) -> Gap:
    """Return the gap between an evidence and the BIC of the same model.

    With ``best_bic``, the gap is taken from that BIC, which is at BIC's own best class count.
    """
    twice_log = 2 * estimate.log_evidence
    value = twice_log - (bic if best_bic is None else best_bic)
    anatomy = anatomy_of(estimate)
    if anatomy is None or math.isnan(value):
        return Gap(value, 2 * estimate.error)

    parts = {} if best_bic is None else {CLASS_COUNT: bic - best_bic}
    parts[LABELLINGS] = 2 * anatomy.log_labellings
    empty, error_of_empty = _empty_classes(anatomy.occupancies)
    if math.isinf(empty):  # there are fewer rows than classes, so that F is 0
        return Gap(value, 2 * estimate.error)
    parts[EMPTY_CLASSES] = empty
    if not math.isnan(anatomy.laplace):
        parts[PRIOR_AND_CURVATURE] = 2 * anatomy.laplace - bic
    parts[REMAINDER] = value - sum(parts.values())
    errors = {
        EMPTY_CLASSES: error_of_empty,
        REMAINDER: math.hypot(2 * estimate.error, error_of_empty),
    }
    return Gap(value, 2 * estimate.error, parts, errors, bounded=math.isnan(error_of_empty))


def _empty_classes(occupancies: tuple[Occupancy, ...]) -> tuple[float, float]:
    """Return -2 log of the probability that no class is empty, and its error, or NaN if a bound."""
    part = variance = 0.0
    for occupancy in occupancies:
        full, error = occupancy.probabilities[-1], occupancy.errors[-1]
        if full < _LEAST_DRAWS * occupancy.resolution:
            full, error = _BOUNDING_DRAWS * occupancy.resolution, math.nan
        elif full == 0:
            return math.inf, 0.0
        part += 2 * math.log(1 / full)
        variance += (2 * error / full) ** 2
    return part, math.sqrt(variance)
