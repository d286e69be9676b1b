"""A model with its data and its prior, and the flat vector that samplers and optimisers move.

There are three *problems*: the latent class model, the multinomial logistic regression of one
variable on others, and the two together (M2) when predictors have missing values. Each knows its
parameters in two forms. Either may have any leading axes, such as (chains, draws).

- **Values** are a dictionary of probabilities and effects, with the variables and categories in
  the caller's order. A *cell* is one category of one variable, numbered variable by variable.
- **A point** is one flat vector of numbers that may take any value.

``constrain`` turns points into values, and ``unconstrain`` turns them back. In a point:

- a vector of probabilities is its log odds against its first entry;
- effects that sum to zero are their coordinates in an orthonormal basis of such vectors, which
  makes them independent normals under the prior;
- categories are in *canonical* order (``_data/coding/canonical.py``), commonest first, so that
  their labels change no result;
- variables are sorted by their number of categories and their kind, because the PyMC model has
  one array for all the variables of one kind.

The order of a point is that of the PyMC model's free variables, each flattened with its last axis
changing fastest. Each class below lists it. Nothing here imports PyMC.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from bayeslca._base.arrays import Floats, Ints, Values, safe_log
from bayeslca._base.prior import Concentrations, Prior
from bayeslca._data.coding.canonical import canonical
from bayeslca._data.coding.patterns import Patterns, Variables, group_rows
from bayeslca._data.coding.structure import Structure
from bayeslca._data.labels import MISSING
from bayeslca._models.completions import complete
from bayeslca._models.exchangeability import Exchangeability
from bayeslca._models.joined import Joined
from bayeslca._models.kinds import LARGEST_LOG_ODDS, Kinds, from_log_odds, log_odds, zero_sum_basis
from bayeslca._models.margins import margins_with_a_prior
from bayeslca._models.units import Unit, recoded_cells

# The *spread* of a coordinate is its prior sd, in units of `effect_sd`. Spreads are chosen to give
# a log odds ratio the sd `effect_sd`. For a covariate that is a contrast of two slopes, with
# sqrt(2) times their sd. In a two-way table it is a contrast of four effects, with twice their sd.
_SLOPE_SPREAD = 0.5**0.5
_TWO_WAY_SPREAD = 0.5  # times the `spread` of each of the two kinds of variable
_DIRICHLET = 0.0  # in place of a spread, for log odds, whose prior is not normal


class Items:
    """The variables of a model, sorted as a point has them.

    Attributes
    ----------
    order
        The caller's position of each variable.
    patterns, kinds
        The canonical patterns with their variables in that order, and the kinds of these.
    cells
        The caller's position of each cell of those patterns.
    groups
        The number of variables of each kind, in order. Kinds of different sizes are different.
    """

    def __init__(self, patterns: Patterns, recodings: list[Ints]) -> None:
        kinds = Kinds(patterns).each
        offsets = patterns.offsets
        self.order = sorted(range(len(kinds)), key=lambda m: (kinds[m].size, kinds[m].name))
        self.patterns = patterns.columns(self.order)
        self.kinds = Kinds(self.patterns)
        self.cells = np.array(
            [offsets[m] + old_code for m in self.order for old_code in np.argsort(recodings[m])],
            int,
        )
        self.groups = Counter(self.kinds.each)


class _Coordinates:
    """The coordinates of a point, which are handed out from the first to the last."""

    def __init__(self) -> None:
        self.spreads: list[float] = []

    def add(self, shape: tuple[int, ...], spread: float) -> Ints:
        """Append an array of coordinates with one spread, and return their positions."""
        first = len(self.spreads)
        self.spreads += [spread] * math.prod(shape)
        return np.arange(first, len(self.spreads)).reshape(shape)


class _EqualUnits(NamedTuple):
    """All the units of one form, which are transformed together."""

    unit: Unit
    places: Ints  # (units, parameters) positions in a point
    cells: Ints  # (units, cells) positions among the levels of `Joined`


class _PlainCells(NamedTuple):
    """Where a point has its probabilities, if each variable is nominal and in no block.

    ``own`` and ``first`` are positions among the flattened (classes, cells) probabilities. Each has
    one for every log odds of the answers, in the order of a point.
    """

    places: Ints  # (classes, cells) the position of each cell's log odds, or -1 if it has none
    own: Ints  # the cell that has those odds
    first: Ints  # the cell that they are against, which is the first in canonical order
    membership: Floats  # (cells, variables) 1 where the cell is a category of the variable


class LatentClassProblem:
    """The latent class model, with G classes.

    Its values are ``weights`` (G), ``slopes`` (G, terms) of any covariates, and ``probabilities``
    (G, cells). With covariates, the weights are those where every term is 0. Locally dependent
    variables add ``joint`` (G, cells of all blocks), and their ``probabilities`` are margins.

    A point has, in this order:

    1. (G - 1) log odds of the weights.
    2. (terms, G - 1) slopes.
    3. For the n variables of each kind, with C categories:
       if nominal, (G, n, C - 1) log odds;
       if ordinal, (n, C - 1) log odds of their bases, and then (n, G - 1) slopes of the classes.
    4. The direct effects of each locally dependent pair, block by block.

    Attributes
    ----------
    patterns, recodings
        The data with canonical categories, and the new code of each of a variable's old ones.
    items, joined
        The same data with its variables sorted, and with one column for each unit. A *unit* is a
        single variable or a block of dependent ones (``units.py``).
    label_axes
        The axis that runs over the classes, in each of the values.
    exchangeability
        Which classes are alike, and so may be relabelled.
    margins
        The blocks whose Dirichlet priors are on their margins (``margins.py``).
    spreads
        The prior sd of each coordinate in units of ``effect_sd``, or 0 for log odds.
    simplexes
        For each variable, the (vectors, C - 1) positions of the log odds of its Dirichlet vectors.
    places
        For each unit, the positions of its parameters, in the order that ``Unit`` has them.
    first_direct
        The position at which the direct effects begin.
    """

    def __init__(self, patterns: Patterns, classes: int, prior: Prior) -> None:
        self.classes = classes
        self.prior = prior
        self.terms = patterns.design.shape[1]
        self.patterns, self.recodings = canonical(patterns)
        self.items = Items(self.patterns, self.recodings)
        self.joined = Joined(self.patterns)
        self.log_linear = self.items.kinds.log_linear
        self._canonical_cells = recoded_cells(patterns, self.recodings)
        self.label_axes = {"weights": -1, "slopes": -2} | dict.fromkeys(self._canonical_cells, -2)
        self.exchangeability = Exchangeability.of(patterns, classes, prior)
        informed = patterns.named(prior.informed(classes))
        self.margins = margins_with_a_prior(self.patterns, informed)

        coordinates = _Coordinates()
        coordinates.add((classes - 1,), _DIRICHLET)
        coordinates.add((self.terms, classes - 1), _SLOPE_SPREAD)
        self.simplexes, shifts = self._add_variables(coordinates)
        self.first_direct = len(coordinates.spreads)
        self.places = self._add_direct_effects(coordinates, shifts)
        self.spreads = np.array(coordinates.spreads)

    def _add_variables(self, coordinates: _Coordinates) -> tuple[dict[int, Ints], dict[int, Ints]]:
        """Add part 3 of a point. Return, by variable, the positions of its log odds and slopes."""
        odds_of, shifts_of = {}, {}
        variables = iter(self.items.order)
        for kind, count in self.items.groups.items():
            n_vectors, n_shifts = kind.mixture_parameters(self.classes)
            odds = coordinates.add((n_vectors, count, kind.size - 1), _DIRICHLET)
            shifts = coordinates.add((count, n_shifts), _TWO_WAY_SPREAD * kind.spread)
            for k in range(count):
                variable = next(variables)
                odds_of[variable] = odds[:, k]
                shifts_of[variable] = shifts[k]
        return odds_of, shifts_of

    def _add_direct_effects(self, coordinates: _Coordinates, shifts: dict[int, Ints]) -> list[Ints]:
        """Add part 4 of a point. Return the positions of all the parameters of each unit."""
        places = []
        for members, unit in self.joined.units.items():
            parts = [np.append(self.simplexes[m], shifts[m]) for m in members]
            for a, b in unit.pairs:
                first, second = unit.kinds[a], unit.kinds[b]
                spread = _TWO_WAY_SPREAD * first.spread * second.spread
                parts.append(coordinates.add((first.width * second.width,), spread))
            places.append(np.concatenate(parts))
        return places

    def concentrations(self, patterns: Patterns) -> Concentrations:
        """Return its Dirichlet parameters, for its variables as these patterns order them."""
        return self.prior.concentrations(self.classes, patterns.answers())

    def on_simplexes(self, variable: int) -> Floats:
        """Return the (vectors, categories) concentrations of a variable's Dirichlet vectors.

        A nominal variable has one for each class. An ordinal one has a base, which they share.
        """
        by_class = self.prior.concentrations(self.classes, self.patterns.answers([variable]))
        return by_class.answers[: len(self.simplexes[variable])]

    def unconstrain(self, values: Values) -> Floats:
        """Return the points that have these values."""
        draws = values["weights"].shape[:-1]
        points = np.empty((*draws, len(self.spreads)))
        points[..., self._weights] = log_odds(values["weights"])
        slopes = np.swapaxes(values["slopes"], -1, -2) @ zero_sum_basis(self.classes)
        points[..., self._slopes] = slopes.reshape(*draws, -1)

        if (plain := self._plain_cells) is not None:
            logs = safe_log(values["probabilities"]).reshape(*draws, plain.places.size)
            odds = logs.take(plain.own, axis=-1) - logs.take(plain.first, axis=-1)
            points[..., self._slopes.stop :] = odds
            return points

        in_canonical_order = {
            name: values[name][..., np.argsort(cells)]
            for name, cells in self._canonical_cells.items()
        }
        by_level = self.joined.by_level(in_canonical_order)
        for unit, places, cells in self._equal_units:
            theta = by_level[..., cells].swapaxes(-2, -3)  # (..., units, classes, cells)
            flat = log_odds(theta) if unit.plain else unit.parameters(theta)
            points[..., places] = flat.reshape(*draws, *places.shape)
        return points

    def constrain(self, points: Floats) -> Values:
        """Return the values at these points."""
        draws = points.shape[:-1]
        slopes = points[..., self._slopes].reshape(*draws, self.terms, self.classes - 1)
        values = {
            "weights": from_log_odds(points[..., self._weights]),
            "slopes": zero_sum_basis(self.classes) @ np.swapaxes(slopes, -1, -2),
        }

        if (plain := self._plain_cells) is not None:
            return values | {"probabilities": _plain_probabilities(points, plain)}

        by_level = np.zeros((*draws, self.classes, self.joined.offsets[-1]))
        for unit, places, cells in self._equal_units:
            flat = points[..., places]  # (..., units, parameters)
            if unit.plain:
                theta = from_log_odds(flat.reshape(*flat.shape[:-1], self.classes, unit.size - 1))
            else:
                theta = unit.probabilities(flat, self.classes)
            by_level[..., cells] = theta.swapaxes(-2, -3)
        for name, in_canonical_order in self.joined.split(by_level).items():
            values[name] = in_canonical_order[..., self._canonical_cells[name]]
        return values

    @property
    def _weights(self) -> slice:
        """The part of a point that holds the log odds of the weights."""
        return slice(0, self.classes - 1)

    @property
    def _slopes(self) -> slice:
        """The part of a point that holds the slopes of the covariates."""
        return slice(self.classes - 1, (self.classes - 1) * (1 + self.terms))

    @cached_property
    def _equal_units(self) -> list[_EqualUnits]:
        columns_of: dict[Unit, list[int]] = {}
        for column, unit in enumerate(self.joined.units.values()):
            columns_of.setdefault(unit, []).append(column)
        groups = []
        for unit, columns in columns_of.items():
            places = np.array([self.places[column] for column in columns])
            cells = self.joined.offsets[columns, None] + np.arange(unit.size)
            groups.append(_EqualUnits(unit, places, cells))
        return groups

    @cached_property
    def _plain_cells(self) -> _PlainCells | None:
        """What transforms all the variables at once, or None unless every unit is plain."""
        if not all(unit.plain for unit in self.joined.units.values()):
            return None
        offsets, sizes = self.patterns.offsets, self.patterns.sizes
        places = np.full((self.classes, offsets[-1]), -1)
        for variable, odds in self.simplexes.items():
            places[:, offsets[variable] + 1 : offsets[variable + 1]] = odds
        places = places.take(self._canonical_cells["probabilities"], axis=1)

        is_first = places.ravel() < 0
        first_of_cell = np.flatnonzero(is_first).repeat(np.tile(sizes, self.classes))
        own = np.argsort(places.ravel())[is_first.sum() :]
        return _PlainCells(
            places, own, first_of_cell[own], np.eye(len(sizes)).repeat(sizes, axis=0)
        )


def _plain_probabilities(points: Floats, plain: _PlainCells) -> Floats:
    """Return the (..., classes, cells) probabilities: the odds, over their sum in each variable."""
    odds = np.ones((*points.shape[:-1], points.shape[-1] + 1))  # the last serves first categories
    np.exp(np.minimum(points, LARGEST_LOG_ODDS), out=odds[..., :-1])
    by_cell = odds.take(plain.places, axis=-1).reshape(-1, len(plain.membership))
    by_cell *= (1 / (by_cell @ plain.membership)) @ plain.membership.T
    return by_cell.reshape(*points.shape[:-1], *plain.places.shape)


class RegressionProblem:
    """The multinomial logistic regression of the first variable, with C categories, on the rest.

    Its values are the ``baseline`` probabilities (C), and the ``effects`` (cells of the
    predictors, C) that are added to their logs.

    A point has (C - 1) log odds of the baseline, and then (columns, width) coefficients. A nominal
    predictor has one column fewer than categories, and an ordinal one has one. Likewise the width
    is C - 1 for a nominal response, and 1 for an ordinal one.

    Attributes
    ----------
    kind, answers, on_baseline
        The response: its kind, its (patterns, C) indicators, and the baseline's concentrations.
    items, basis
        The predictors, and the block-diagonal (cells, columns) matrix of their columns.
    recodings, spreads
        These are as in ``LatentClassProblem``.
    """

    def __init__(self, patterns: Patterns, prior: Prior) -> None:
        # Covariates, dependent pairs and rows that lack the response have no part in it.
        only_ordinal = Structure(patterns.structure.ordinal)
        patterns = replace(patterns, design=patterns.design[:, :0], structure=only_ordinal)
        patterns, self.recodings = canonical(patterns.answering(0).merged())
        kinds = Kinds(patterns)
        self.prior = prior
        self.log_linear = kinds.log_linear

        self.kind = kinds.each[0]
        self.answers = np.eye(self.kind.size)[patterns.codes[:, 0]]
        self.on_baseline = prior.concentrations(1, patterns.answers([0])).answers[0]
        self._canonical_answers = self.recodings[0]

        self.items = Items(patterns.columns(range(1, len(patterns.sizes))), self.recodings[1:])
        self.basis = np.zeros((len(self.items.cells), sum(self.items.kinds.widths)))
        coordinates = _Coordinates()
        coordinates.add((self.kind.size - 1,), _DIRICHLET)
        row = column = 0
        for kind in self.items.kinds.each:
            self.basis[row : row + kind.size, column : column + kind.width] = kind.columns()
            row += kind.size
            column += kind.width
            spread = _TWO_WAY_SPREAD * kind.spread * self.kind.spread
            coordinates.add((kind.width, self.kind.width), spread)
        self.spreads = np.array(coordinates.spreads)

    def start(self) -> Floats:
        """Return the point that has the overall frequencies of the answers, and no effects."""
        odds = log_odds(self.items.patterns.counts @ self.answers)
        return np.append(odds, np.zeros(len(self.spreads) - len(odds)))

    def unconstrain(self, values: Values) -> Floats:
        """Return the points that have these values."""
        in_canonical_order = np.argsort(self._canonical_answers)
        odds = log_odds(values["baseline"][..., in_canonical_order])
        effects = values["effects"][..., self.items.cells, :][..., in_canonical_order]
        coefficients = _dual(self.basis).T @ effects @ _dual(self.kind.columns())
        return np.concatenate([odds, coefficients.reshape(*odds.shape[:-1], -1)], axis=-1)

    def constrain(self, points: Floats) -> Values:
        """Return the values at these points."""
        odds, flat = np.split(points, [self.kind.size - 1], axis=-1)
        coefficients = flat.reshape(*points.shape[:-1], self.basis.shape[1], self.kind.width)
        effects = self.basis @ coefficients @ self.kind.columns().T
        return {
            "baseline": from_log_odds(odds)[..., self._canonical_answers],
            "effects": effects[..., np.argsort(self.items.cells), :][..., self._canonical_answers],
        }


def _dual(columns: Floats) -> Floats:
    """Return orthogonal columns over their squared lengths: the transpose of a left inverse."""
    return columns / (columns**2).sum(axis=0)


class JointProblem:
    """M2 with missing values: classes of all variables but the last, and a regression for that.

    Each pattern is summed over its *completions*, the ways to fill in its missing ``predictors``.
    A completion's probability is the product of its probabilities under the two parts. The values
    are those of both parts, and a point is one of ``latent`` followed by one of ``regression``.

    Attributes
    ----------
    latent, regression, split
        The two parts, whose data are the completions, and the length of the first one's point.
    explained
        The data of the regression, with the response first and the caller's categories.
    counts, begins
        Pattern p occurs ``counts[p]`` times, and has the completions ``begins[p]:begins[p + 1]``.
    in_latent, in_regression
        The position of each completion among the patterns of each part. The second is -1 if the
        response is missing.
    """

    def __init__(
        self, patterns: Patterns, predictors: Variables, classes: int, prior: Prior
    ) -> None:
        response = len(patterns.sizes) - 1
        regression_variables = [response, *predictors]
        completions = complete(patterns, response, predictors)
        rows = completions.rows
        self.counts = patterns.counts
        self.begins = np.append(completions.begins, len(completions.owner))

        self.latent = LatentClassProblem(rows.take(range(response)), classes, prior)
        self.explained = rows.take(regression_variables)
        self.regression = RegressionProblem(self.explained, prior)
        self.split = len(self.latent.spreads)
        self.label_axes = self.latent.label_axes
        self.exchangeability = self.latent.exchangeability
        self.log_linear = self.latent.log_linear or self.regression.log_linear

        self.in_latent = _canonical_pattern(rows.codes[:, :-1], self.latent.recodings, rows.design)
        answered = rows.codes[:, response] != MISSING
        self.in_regression = np.full(len(answered), -1)
        self.in_regression[answered] = _canonical_pattern(
            rows.codes[answered][:, regression_variables],
            self.regression.recodings,
            design=np.empty((answered.sum(), 0)),
        )

    def unconstrain(self, values: Values) -> Floats:
        """Return the points that have these values."""
        parts = [self.latent.unconstrain(values), self.regression.unconstrain(values)]
        return np.concatenate(parts, axis=-1)

    def constrain(self, points: Floats) -> Values:
        """Return the values at these points."""
        latent, regression = np.split(points, [self.split], axis=-1)
        return self.latent.constrain(latent) | self.regression.constrain(regression)


def _canonical_pattern(codes: Ints, recodings: list[Ints], design: Floats) -> Ints:
    """Return the position of each row among the patterns that ``canonical`` makes of the rows."""
    columns = [
        np.where(old == MISSING, MISSING, new[old])
        for new, old in zip(recodings, codes.T, strict=True)
    ]
    sizes = np.array([len(new) for new in recodings])
    _, pattern_of_row = group_rows(np.column_stack(columns), sizes, design)
    return pattern_of_row


def regression_log_likelihoods(values: Values, patterns: Patterns) -> Floats:
    """Return the (draws, patterns) log probability of the first variable, given the others.

    The values are draws of a ``RegressionProblem``. A pattern that lacks the response gets 0.
    """
    response, predictors = np.split(patterns.indicators(), [patterns.sizes[0]], axis=1)
    logits = safe_log(values["baseline"])[:, None] + predictors @ values["effects"]
    log_probabilities = logits - np.logaddexp.reduce(logits, axis=-1, keepdims=True)
    return (log_probabilities * response).sum(axis=-1)


Problem: TypeAlias = LatentClassProblem | RegressionProblem | JointProblem
Mixture: TypeAlias = LatentClassProblem | JointProblem
