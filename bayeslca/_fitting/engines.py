"""Choose an engine by its name."""

from bayeslca._data.patterns import Patterns
from bayeslca._fitting.compiled import CompiledEngine
from bayeslca._fitting.engine import Engine, FitSettings


def make_engine(patterns: Patterns, settings: FitSettings) -> Engine:
    if settings.engine == "pymc":
        from bayeslca._fitting.pymc_engine import PymcEngine

        return PymcEngine(patterns, settings)
    return CompiledEngine(patterns, settings)
