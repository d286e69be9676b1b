"""The hyperparameters shared by every model."""

import math
from dataclasses import asdict, dataclass
from numbers import Real

from bayeslca._base.errors import InputError


@dataclass(frozen=True)
class Prior:
    """Dirichlet concentrations of class weights and answers, and the sd of a log odds ratio."""

    class_concentration: float = 1.0
    item_concentration: float = 1.0
    effect_sd: float = 2.5

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not (isinstance(value, Real) and math.isfinite(value) and float(value) > 0):
                raise InputError(f"{name} must be a positive number; got {value!r}.")
            object.__setattr__(self, name, float(value))

    @property
    def has_mode(self) -> bool:
        """A Dirichlet density is unbounded when its concentration is below 1."""
        return min(self.class_concentration, self.item_concentration) >= 1

    @property
    def pseudo_counts(self) -> tuple[float, float]:
        """What the mode adds to each class and each answer: nothing when there is no mode."""
        if not self.has_mode:
            return 0.0, 0.0
        return self.class_concentration - 1, self.item_concentration - 1
