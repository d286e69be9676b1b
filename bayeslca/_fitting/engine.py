"""What it takes to find modes, whichever way they are found."""

from dataclasses import dataclass, field
from typing import Protocol

from bayeslca._base.errors import check_choice, check_whole
from bayeslca._base.prior import Prior
from bayeslca._data.patterns import Patterns, Variables
from bayeslca._fitting.mode import Mode

ENGINES = ("compiled", "pymc")


@dataclass(frozen=True)
class FitSettings:
    """Which latent class models to fit, and how hard to try."""

    classes: tuple[int, ...]
    prior: Prior = field(default_factory=Prior)
    seed: int = 0
    engine: str = "compiled"
    starts: int | None = None  # None: what suits the engine
    thorough: bool = False

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        object.__setattr__(self, "seed", check_whole("seed", self.seed, 0))
        object.__setattr__(self, "thorough", bool(self.thorough))
        if self.starts is not None:
            object.__setattr__(self, "starts", check_whole("starts", self.starts, 1, 100_000))


class Engine(Protocol):
    """Maximises the models of any variables of one data set."""

    patterns: Patterns
    threadsafe: bool

    def mode(self, variables: Variables, classes: int) -> Mode:
        """The best of many starts of the latent class model."""

    def regression(self, response: int, predictors: Variables) -> tuple[float, bool]:
        """The supremum of the regression's log-likelihood, and whether it was reached."""

    def explained(
        self, pool: Variables, mode: Mode, response: int, predictors: Variables
    ) -> tuple[float, bool]:
        """The same of all M2, on data with gaps, from the ``mode`` of the pool alone.

        Minus infinity if the predictors have too many gaps to sum over.
        """
