"""Starts for a set of variables, from the optima of a set that differs by one or two."""

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.seeds import derive_seed
from bayeslca._data.patterns import Variables
from bayeslca._fitting.compiled import CompiledEngine
from bayeslca._fitting.multistart import soften
from bayeslca._kernels.lanes import WIDTH

KEPT_OPTIMA = 5  # the other lanes take fresh starts

Optima = dict[int, Floats]  # the best distinct points at each class count


class WarmStarts:
    """Points over all the variables of the data, from which any set takes its own columns.

    A variable that the optima lack is the same in every class, so the first EM step sets it
    from the responsibilities that the others give.
    """

    def __init__(self, engine: CompiledEngine) -> None:
        data = engine.canonical
        self._seed = engine.settings.seed
        self._whole = engine.landscape(tuple(range(len(data.sizes))))
        self._head = 1 + data.design.shape[1]
        self._owner = np.append(
            np.full(self._head, -1), np.arange(len(data.sizes)).repeat(data.sizes)
        )
        self._flat = 1 / np.append(np.ones(self._head), data.sizes.repeat(data.sizes))

    def columns(self, variables: Variables) -> Ints:
        """The head, and the cells of these variables."""
        wanted = np.zeros(len(self._whole.layout.levels) + 1, bool)
        wanted[[*variables, -1]] = True
        return np.flatnonzero(wanted[self._owner])

    def around(self, variables: Variables, optima: Optima, classes: int) -> Floats:
        """One lane's worth of starts each: the optima of ``variables``, then random points."""
        rng = np.random.default_rng(derive_seed(self._seed, "near", variables, classes))
        points = self._whole.random_points(classes, WIDTH, rng)
        if classes in optima:
            warm = points[: len(optima[classes])]
            warm[:] = self._flat
            warm[..., self.columns(variables)] = soften(optima[classes])
        return points
