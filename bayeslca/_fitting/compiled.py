"""The default engine: EM and Newton's method in compiled kernels."""

from dataclasses import replace

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._base.seeds import derive_seed
from bayeslca._base.threads import stop_flag
from bayeslca._data.canonical import canonical
from bayeslca._data.patterns import Patterns, Variables
from bayeslca._fitting.engine import FitSettings
from bayeslca._fitting.mode import Mode, settle
from bayeslca._fitting.multistart import Landscape
from bayeslca._kernels import blocks, newton, stepwise

DEFAULT_STARTS = 192


class CompiledEngine:
    """Works on canonical category codes, and gives modes back in the caller's."""

    threadsafe = True

    def __init__(self, patterns: Patterns, settings: FitSettings) -> None:
        self.patterns, self.settings = patterns, settings
        self.canonical, self._recodings = canonical(patterns)
        design = self.canonical.design
        self._centre, self._whitening = _whiten(design, self.canonical.counts)
        self._design = np.ascontiguousarray((design - self._centre) @ self._whitening)
        self._strata = np.zeros(len(design), np.int64)
        if design.shape[1]:
            self._strata = np.unique(design, axis=0, return_inverse=True)[1].ravel()

    def landscape(self, variables: Variables) -> Landscape:
        data, index = self.canonical, np.array(variables, np.int64)
        layout = blocks.lay_out(
            data.codes, data.counts, data.sizes, self._design, self._strata, index
        )
        return Landscape(layout, self.settings.prior.pseudo_counts)

    def mode(self, variables: Variables, classes: int) -> Mode:
        return self.modes(variables, classes, most=1)[0]

    def modes(self, variables: Variables, classes: int, most: int) -> list[Mode]:
        """The best distinct optima, best first: from random starts, then rebuilds of the best."""
        landscape = self.landscape(variables)
        rng = np.random.default_rng(derive_seed(self.settings.seed, variables, classes))
        starts = 1 if classes == 1 else self.settings.starts or DEFAULT_STARTS
        fresh = landscape.polish(landscape.explore(classes, starts, rng, self.settings.thorough))
        runs = landscape.polish(landscape.rebuild(fresh, min(starts // 2, 128), rng))

        data = self.patterns.take(variables)
        cells = np.concatenate(
            [self._recodings[m] + at for m, at in zip(variables, data.offsets, strict=False)]
        )
        head = 1 + self._design.shape[1]
        modes = [
            settle(data, self._coefficients(point[:, :head]), point[:, head:][:, cells])
            for point in runs.distinct(most)
        ]
        # Rebuilds tend to return to where they came from, so they confirm nothing.
        reached = fresh.reaching(runs.objective)
        best = replace(modes[0], converged=runs.converged, starts=starts, starts_at_best=reached)
        return [best, *modes[1:]]

    def regression(self, response: int, predictors: Variables) -> tuple[float, bool]:
        design = self._regression_design(response, predictors)
        beta = np.zeros((design.owned[-1], design.equations))
        return newton.maximise(design, np.arange(len(beta)), beta, -np.inf)

    def stepwise(
        self, response: int, pool: Variables, start: Variables
    ) -> tuple[Variables, float, bool]:
        """The predictors chosen by stepping from ``start``, then as ``regression`` returns."""
        design = self._regression_design(response, pool)
        begun = set(start)
        chosen = np.array([r in begun for r in pool], bool)
        rows = float(self.patterns.n_rows)
        value, converged = stepwise.choose_predictors(design, chosen, rows, stop_flag())
        return tuple(r for r, kept in zip(pool, chosen, strict=True) if kept), value, converged

    def _regression_design(self, response: int, pool: Variables) -> newton.Design:
        data, index = self.canonical, np.array(pool, np.int64)
        return newton.make_design(data.codes, data.counts, data.sizes, response, index)

    def _coefficients(self, heads: Floats) -> Floats:
        if heads.shape[1] == 1:
            return np.log(heads)
        slopes = heads[:, 1:] @ self._whitening.T
        return np.column_stack([heads[:, 0] - slopes @ self._centre, slopes])


def _whiten(design: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The mean, and a matrix that gives the centred design unit covariance."""
    centre = counts @ design / counts.sum()
    spread = (design - centre) * np.sqrt(counts / counts.sum())[:, None]
    variances, axes = np.linalg.eigh(spread.T @ spread)
    return centre, axes * np.where(variances > 1e-12, variances, np.inf) ** -0.5
