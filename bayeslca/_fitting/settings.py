"""Which models to fit, and by which engine."""

from dataclasses import dataclass, field

import numpy as np

from bayeslca._base.errors import check_choice, check_positive, check_whole
from bayeslca._base.prior import Prior
from bayeslca._base.seeds import derive_seed
from bayeslca._data.coding.patterns import Patterns, Variables

ENGINES = ("compiled", "pymc")
_MOST_STARTS = 100_000


@dataclass(frozen=True)
class FitSettings:
    """Which latent class models to fit, and how hard to try."""

    classes: tuple[int, ...]  # the class counts to try
    prior: Prior = field(default_factory=Prior)
    seed: int = 0
    engine: str = "compiled"
    starts: int | None = None  # random ones for each model; None leaves it to the engine
    thorough: bool = False  # whether to finish every start, and take no shortcuts in a search
    phi: float | None = None  # of the singular BIC; None is its default

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        object.__setattr__(self, "seed", check_whole("seed", self.seed, 0))
        object.__setattr__(self, "thorough", bool(self.thorough))
        if self.starts is not None:
            object.__setattr__(self, "starts", check_whole("starts", self.starts, 1, _MOST_STARTS))
        if self.phi is not None:
            object.__setattr__(self, "phi", check_positive("phi", self.phi))

    def prior_at_mode(self, patterns: Patterns) -> Prior:
        """Return the prior under which the models of these data take their MAP."""
        return self.prior.at_mode(log_linear=bool(patterns.structure))

    def starts_for(self, classes: int, default: int) -> int:
        """Return the number of random starts. One class has one optimum, and needs only one."""
        if classes == 1:
            return 1
        return self.starts or default


def rng_of_starts(
    seed: int, variables: Variables, classes: int, repeat: int
) -> np.random.Generator:
    """Return the generator of one model's random starts. Each repeat of its search gets others."""
    if repeat:
        return np.random.default_rng(derive_seed(seed, variables, classes, repeat))
    return np.random.default_rng(derive_seed(seed, variables, classes))
