"""Undo label switching, by clustering the classes of all draws, in the manner of Stephens (2000).

Each class of a draw is a vector of *features*: its weight and its probabilities. A labelling holds
a normal distribution with a diagonal covariance for each label, and gives every draw the order of
its classes that is most probable under them. It is learnt by turns, like k-means: order the
draws, estimate the normals from the ordered draws, and repeat.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from bayeslca._base.arrays import Floats, Ints, Values
from bayeslca._models.exchangeability import Exchangeability

_MOST_ROUNDS = 12
_SETTLED = 0.01  # the share of the labels that a round may still change
# A labelling is learnt from every fourth draw, but from about this many at least, and at most.
_THINNING = 4
_LEAST_DRAWS = 400
_MOST_DRAWS = 3000
_LEAST_VARIANCE = 1e-12
_VARIANCE_FLOOR = 1e-4  # of a feature in one label, as a share of its variance over all labels


@dataclass(frozen=True, eq=False)
class Labelling:
    """A fixed rule, so it cuts the parameter space into regions of equal posterior mass.

    There is one for each order of the exchangeable classes: G! of them, if all are.
    """

    axes: Mapping[str, int]  # the class axis of each variable that has one, counted from the end
    means: Floats  # (classes, features)
    variances: Floats
    alike: Exchangeability  # a class takes only the label of one that it can be exchanged with

    @classmethod
    def learn(
        cls,
        values: Values,
        axes: Mapping[str, int],
        logp: Floats,
        alike: Exchangeability | None = None,
    ) -> Self:
        """Learn the rule from draws along one leading axis, starting from the most probable draw.

        Exchangeable labels, by default all, are numbered by the first variable of ``axes``, largest
        first.
        """
        features = _features(values, axes)
        alike = alike or Exchangeability.among_all(features.shape[1])
        pooled = features.var(axis=(0, 1)) + _LEAST_VARIANCE
        rule = cls(
            axes, features[logp.argmax()], np.broadcast_to(pooled, features.shape[1:]), alike
        )

        step = min(len(features) // _LEAST_DRAWS, _THINNING)
        features = features[:: max(step, math.ceil(len(features) / _MOST_DRAWS))]
        earlier = None
        for _ in range(_MOST_ROUNDS):
            orders = _best_orders(rule._log_densities(features))
            if earlier is not None and (orders != earlier).mean() < _SETTLED:
                break
            aligned = features[np.arange(len(features))[:, None], orders]
            rule = cls(
                axes, aligned.mean(axis=0), aligned.var(axis=0) + _VARIANCE_FLOOR * pooled, alike
            )
            earlier = orders
        by_size = alike.by_size(rule.means[:, 0])
        return cls(axes, rule.means[by_size], rule.variances[by_size], alike)

    @property
    def classes(self) -> int:
        """The number of labels."""
        return len(self.means)

    def orders(self, values: Values) -> Ints:
        """Return (draws, classes): which of a draw's classes takes each label."""
        return _best_orders(self._log_densities(_features(values, self.axes)))

    def ambiguity(self, values: Values) -> Floats:
        """Return (classes, classes): the mean probability that two relabelled classes are swapped.

        It compares each draw as it is labelled with the same draw after that one swap.
        """
        logs = self._log_densities(_features(values, self.axes))
        as_labelled = np.einsum("nkk->nk", logs)
        log_odds = as_labelled[:, :, None] + as_labelled[:, None, :] - logs - logs.swapaxes(1, 2)
        return np.exp(-np.logaddexp(0, log_odds)).mean(axis=0)

    def _log_densities(self, features: Floats) -> Floats:
        """Return (draws, labels, classes): each class's log density under each label's normal.

        The square in the exponent is multiplied out, so that matrix products do the work.
        """
        centre = self.means.mean(axis=0)
        features, means = features - centre, self.means - centre
        flat = features.reshape(-1, features.shape[-1])
        logs = flat @ (means / self.variances).T
        logs -= np.square(flat, out=flat) @ (0.5 / self.variances).T
        # This term changes no best order, but with it far fewer labels are contested.
        logs -= (means**2 / self.variances + np.log(self.variances)).sum(axis=1) / 2
        logs[~np.isfinite(logs)] = 0
        return logs.reshape(len(features), len(means), -1).swapaxes(1, 2) - self.alike.costs


def permute(values: Values, axes: Mapping[str, int], orders: Ints) -> Values:
    """Return the draws, with the classes of each in its own order."""
    permuted = dict(values)
    each_draw = np.arange(len(orders))[:, None]
    for name, axis in axes.items():
        by_class = np.moveaxis(values[name], axis, 1)
        permuted[name] = np.moveaxis(by_class[each_draw, orders], 1, axis)
    return permuted


def _features(values: Values, axes: Mapping[str, int]) -> Floats:
    """Return (draws, classes, features): all the parameters of each class, side by side."""
    parts = [np.moveaxis(values[name], axis, 1) for name, axis in axes.items()]
    return np.concatenate([part.reshape(*part.shape[:2], -1) for part in parts], axis=-1)


def _best_orders(log_densities: Floats) -> Ints:
    """Match classes to labels in each draw.

    Where no two classes have the same best label, each takes its best. Only the other, *contested*
    draws need an assignment problem solved.
    """
    best_labels = log_densities.argmax(axis=1)
    orders = best_labels.argsort(axis=1)
    in_order = np.take_along_axis(best_labels, orders, axis=1)
    contested = (in_order != np.arange(orders.shape[1])).any(axis=1)
    if contested.any():
        orders[contested] = [linear_sum_assignment(costs)[1] for costs in -log_densities[contested]]
    return orders
