"""What a search may ask of a scorer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayeslca._base.errors import InputError
from bayeslca._base.progress import Progress
from bayeslca._data.coding.patterns import Variables

DEFAULT_MARGIN = 20.0  # of a scorer whose firm scores are costly


class TooFewVariablesError(InputError):
    """The variables cannot identify any of the class counts asked for."""


class Model(NamedTuple):
    """Latent classes on ``clustering``, times a regression of ``explained`` on some of them."""

    clustering: Variables
    explained: int | None = None


@dataclass(frozen=True)
class Score:
    """On the scale of BIC, or of twice the log evidence. Higher is better."""

    value: float
    error: float = 0.0  # Monte Carlo standard error
    classes: int = 0  # of a latent class model; with gaps, also of a regression fitted with one
    predictors: Variables = ()  # of a regression
    converged: bool = True

    def __add__(self, regression: "Score") -> "Score":
        return Score(
            self.value + regression.value,
            math.hypot(self.error, regression.error),
            regression.classes or self.classes,
            regression.predictors,
            self.converged and regression.converged,
        )


class Scorer(ABC):
    """Scores models at two levels of care: *rough* for every candidate, *firm* for contenders.

    A contender is within ``margin`` of mattering by its rough score. Of a crowd of them, only
    the best ``most_contenders`` are made firm.
    """

    margin: float = math.inf
    most_contenders: float = math.inf
    progress = Progress()  # told of each piece of work

    @abstractmethod
    def admissible(self, variables: Variables) -> bool:
        """Whether the variables can identify some requested number of classes, 2 or more."""

    @abstractmethod
    def prepare(self, models: Sequence[Model], near: Variables, firm: bool) -> None:
        """Compute the parts of these models together. They differ little from the set ``near``."""

    @abstractmethod
    def latent_class(self, variables: Variables, firm: bool) -> Score:
        """LCA(variables), once prepared."""

    @abstractmethod
    def regression(self, variable: int, pool: Variables, firm: bool) -> Score:
        """REG(variable | pool), once prepared."""

    @abstractmethod
    def one_class(self, variables: Variables) -> Score:
        """The firm score of no classes at all."""

    @abstractmethod
    def by_classes(self, variables: Variables) -> dict[int, float]:
        """The firm score at each class count that is in the running, once prepared."""

    @abstractmethod
    def regressions(self, models: Sequence[Model], near: Variables, firm: bool) -> list[Score]:
        """REG of each model, with no latent class model that it does not need."""

    def ranked(self, variables: Variables) -> list[int]:
        """The most promising first."""
        return list(variables)

    def require_admissible(self, variables: Variables, what: str) -> None:
        if not self.admissible(variables):
            raise TooFewVariablesError(f"Too few variables: {what} has {len(variables)}.")

    def score(self, models: Sequence[Model], near: Variables, firm: bool) -> list[Score]:
        """The score of each model."""
        self.prepare(models, near, firm)
        return [
            self.latent_class(clustering, firm)
            + (Score(0.0) if explained is None else self.regression(explained, clustering, firm))
            for clustering, explained in models
        ]
