"""Which models to fit, and by which engine."""

from dataclasses import dataclass, field

from bayeslca._base.errors import check_choice, check_whole
from bayeslca._base.prior import Prior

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
