"""The default engine: EM and Newton's method in compiled kernels."""

from dataclasses import replace

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._data.coding.canonical import canonical
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._fitting.gaps import fit_jointly
from bayeslca._fitting.mode import Mode, settle, softmax
from bayeslca._fitting.multistart import Landscape
from bayeslca._fitting.regressions import fit_regression
from bayeslca._fitting.settings import FitSettings, rng_of_starts
from bayeslca._kernels import blocks
from bayeslca._models.problems import Values

DEFAULT_STARTS = 192


class CompiledEngine:
    """Works on canonical codes and a whitened design, and gives modes back in the caller's."""

    threadsafe = True

    def __init__(self, patterns: Patterns, settings: FitSettings) -> None:
        self.patterns, self.settings = patterns, settings
        recoded, self._recodings = canonical(patterns)
        design = recoded.design
        self._centre, self._whitening = _whiten(design, recoded.counts)
        self._design = np.ascontiguousarray((design - self._centre) @ self._whitening)
        self.canonical = replace(recoded, design=self._design)
        self._strata = np.zeros(len(design), np.int64)
        if design.shape[1]:
            self._strata = np.unique(design, axis=0, return_inverse=True)[1].ravel()

    def landscape(self, variables: Variables) -> Landscape:
        data, index = self.canonical, np.array(variables, np.int64)
        layout = blocks.lay_out(
            data.codes, data.counts, data.sizes, self._design, self._strata, index
        )
        return Landscape(layout, self.settings.prior.pseudo_counts)

    def mode(self, variables: Variables, classes: int, repeat: int = 0) -> Mode:
        """From random starts, then rebuilds of the best."""
        landscape = self.landscape(variables)
        rng = rng_of_starts(self.settings.seed, variables, classes, repeat)
        starts = 1 if classes == 1 else self.settings.starts or DEFAULT_STARTS
        fresh = landscape.polish(landscape.explore(classes, starts, rng, self.settings.thorough))
        runs = landscape.polish(landscape.rebuild(fresh, min(starts // 2, 128), rng))
        # Rebuilds tend to return to where they came from, so they confirm nothing.
        reached = fresh.reaching(runs.objective)
        best = self.mode_from(variables, runs.points[0])
        return replace(best, converged=runs.converged, starts=starts, starts_at_best=reached)

    def values_at(self, variables: Variables, points: Floats) -> list[Values]:
        """Points of a landscape, in the caller's codes."""
        head, cells = 1 + self._design.shape[1], self._cells(variables)
        heads = (self._coefficients(point[:, :head]) for point in points)
        return [
            {
                "weights": softmax(x[:, 0]),
                "slopes": x[:, 1:],
                "probabilities": point[:, head + cells],
            }
            for x, point in zip(heads, points, strict=True)
        ]

    def mode_from(self, variables: Variables, point: Floats) -> Mode:
        """The same of one point, with its log-likelihood and its classes in order."""
        head, cells = 1 + self._design.shape[1], self._cells(variables)
        coefficients = self._coefficients(point[:, :head])
        return settle(self.patterns.take(variables), coefficients, point[:, head + cells])

    def regression(self, response: int, predictors: Variables) -> tuple[float, bool]:
        return fit_regression(self.canonical, response, predictors)

    def explained(
        self, pool: Variables, mode: Mode, response: int, predictors: Variables
    ) -> tuple[float, bool]:
        head = mode.weights[:, None]
        if self._design.shape[1]:
            slopes = mode.coefficients[:, 1:]
            intercepts = mode.coefficients[:, 0] + slopes @ self._centre
            head = np.column_stack([intercepts, slopes @ np.linalg.pinv(self._whitening.T)])
        point = np.hstack([head, mode.probabilities[:, np.argsort(self._cells(pool))]])
        return self.explained_from(pool, point, response, predictors)

    def explained_from(
        self, pool: Variables, point: Floats, response: int, predictors: Variables
    ) -> tuple[float, bool]:
        """As ``explained``, from a point of the pool's landscape."""
        pseudo = self.settings.prior.pseudo_counts
        return fit_jointly(self.canonical, self._strata, pseudo, pool, point, response, predictors)

    def _cells(self, variables: Variables) -> Ints:
        """The canonical cell of each of the caller's."""
        sizes = self.patterns.sizes[list(variables)]
        starts = np.cumsum(sizes) - sizes
        return np.concatenate(
            [self._recodings[m] + at for m, at in zip(variables, starts, strict=True)]
        )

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
