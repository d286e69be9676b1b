"""An estimate of the evidence, with its error."""

import math
from dataclasses import dataclass, field, replace

from bayeslca._base.notices import Coded


@dataclass(frozen=True)
class Occupancy:
    """The posterior of how many of a model's classes hold at least one row (Nobile 2004).

    Attributes
    ----------
    probabilities, errors
        Those of 1, 2, ... occupied classes, and their Monte Carlo errors.
    resolution
        The share of one draw among those that were counted, or 0 for an exact sum.
    """

    probabilities: tuple[float, ...] = (1.0,)
    errors: tuple[float, ...] = (0.0,)
    resolution: float = 0.0


@dataclass(frozen=True)
class Anatomy:
    """What an evidence is made of. ``gap.py`` turns it into the parts of its gap from BIC.

    Attributes
    ----------
    laplace
        Laplace's approximation to the log of the mass around the highest mode alone.
    log_labellings
        The log of the number of that mode's mirror images: log G!, if the classes are all alike.
    occupancies
        One for each mixture in the model. A regression has none, and free groups have one each.
    """

    laplace: float = math.nan
    log_labellings: float = 0.0
    occupancies: tuple[Occupancy, ...] = ()


@dataclass(frozen=True)
class Estimate:
    """The log marginal likelihood of a model.

    Attributes
    ----------
    log_evidence, error
        The estimate and its Monte Carlo standard error, which is 0 for an exact value.
    method
        ``"closed form"`` for one class, ``"exact"`` for a sum over every allocation of rows to
        classes, ``"bridge"``, ``"smc"``, or ``"importance sampling"`` for a regression.
    notices
        Reasons to doubt the estimate and its error.
    signature
        A hash of the data, by which ``bayes_factor`` checks that two models are of the same rows.
        It is None if a ``pm.Potential`` may hide some of them.
    """

    log_evidence: float
    error: float
    method: str
    notices: tuple[Coded, ...] = ()
    signature: str | None = field(default=None, compare=False)
    _anatomy: Anatomy | None = field(default=None, compare=False)

    @property
    def reliable(self) -> bool:
        """Whether every check passed."""
        return not self.notices

    def __repr__(self) -> str:
        figure = f"log evidence {self.log_evidence:.3f} ± {self.error:.3f} ({self.method})"
        return "\n".join([figure, *(f"Notice: {notice}" for notice in self.notices)])


def anatomy_of(estimate: Estimate) -> Anatomy | None:
    """Return what an estimate is made of. That of a user's own model has no anatomy."""
    return estimate._anatomy  # noqa: SLF001 (this module defines both)


def with_anatomy(estimate: Estimate, anatomy: Anatomy) -> Estimate:
    return replace(estimate, _anatomy=anatomy)


def product_of(*estimates: Estimate) -> Estimate:
    """Return the evidence of independent models together, such as the two parts of M2."""
    product = Estimate(
        sum(estimate.log_evidence for estimate in estimates),
        math.hypot(*(estimate.error for estimate in estimates)),
        estimates[0].method,
        tuple(dict.fromkeys(notice for estimate in estimates for notice in estimate.notices)),
    )
    parts = [anatomy for anatomy in map(anatomy_of, estimates) if anatomy]
    anatomy = Anatomy(
        laplace=sum(part.laplace for part in parts),
        log_labellings=sum(part.log_labellings for part in parts),
        occupancies=tuple(occupancy for part in parts for occupancy in part.occupancies),
    )
    return with_anatomy(product, anatomy)
