"""The models as users get them: one observation a row, with their own labels as coordinates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.errors import InputError
from bayeslca._base.prior import Prior
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import MISSING
from bayeslca._data.limits import check_cells
from bayeslca._models.completions import Completions, complete
from bayeslca._models.in_pymc import parts
from bayeslca._models.in_pymc.parts import Tensor
from bayeslca._models.kinds import Kinds
from bayeslca._models.problems import Values
from bayeslca._models.simulation import draw_answers


def latent_class_model(table: Table, classes: int, prior: Prior) -> pm.Model:
    """The latent class model of all the table's variables."""
    rows, kinds = _rows(table), Kinds(table.patterns).each
    coords = {
        "class": range(1, classes + 1),
        "row": range(len(rows.codes)),
        "variable": table.names,
        "answer": table.answers,
    }
    with pm.Model(coords=coords) as model:
        weights = _class_weights(table, rows, classes, prior)
        thetas = [
            kinds[members[0]].probabilities(
                f"theta{tag}",
                prior.item_concentration,
                classes,
                len(members),
                dims=("class", *_add_dims(table, members, f"item{tag}", f"category{tag}")),
            )
            for tag, members in _groups(table).items()
        ]
        in_file_order = np.argsort(_grouped_cells(table, rows))
        probabilities = pm.Deterministic(
            "probabilities", parts.side_by_side(thetas)[:, in_file_order], dims=("class", "answer")
        )
        pm.CustomDist(
            "answers",
            rows.sizes,
            weights,
            probabilities,
            logp=partial(_logp, rows.sizes),
            random=_random,
            signature="(m),(g),(g,c)->(m)",
            dtype="int64",
            observed=rows.codes.astype(np.int64),
            dims=("row", "variable"),
        )
    return model


def add_regression(
    model: pm.Model, clustering: Table, response: Table, predictors: Variables, prior: Prior
) -> None:
    """Add the regression of one variable on some of those that the model has.

    With gaps it is observed in the ``answered`` rows, and a missing predictor is summed out.
    """
    answers, size = _rows(response).codes[:, 0], response.sizes[0]
    chosen, rows, answered = clustering.take(predictors), _rows(clustering), answers != MISSING
    kinds = Kinds(rows).each
    with model:
        model.add_coord("response", response.categories[0])
        baseline = parts.dirichlet("baseline", prior.item_concentration, (size,), dims="response")
        effects = [
            kinds[predictors[members[0]]].effects(
                f"effects{tag}",
                prior.effect_sd,
                len(members),
                size,
                dims=(*_add_dims(chosen, members, f"predictor{tag}", f"level{tag}"), "response"),
            )
            for tag, members in _groups(chosen).items()
        ]
        probabilities = baseline
        if effects:
            both = np.column_stack([rows.codes, answers]), np.append(rows.sizes, size)
            given = Patterns(both[0], rows.counts, both[1], rows.design).answering(-1)
            filled = complete(given, -1, predictors)
            order = [predictors[m] for members in _groups(chosen).values() for m in members]
            design = filled.rows.indicators()[:, rows.cells_of(order)]
            probabilities = pt.exp(parts.shifted_logits(baseline, design, parts.stacked(effects)))
            if len(filled.owner) > len(given.codes):
                weighted = probabilities * _chances(model, given, filled)[:, None]
                probabilities = pt.zeros((len(given.codes), size))[filled.owner].inc(weighted)
        dims = "row" if answered.all() else "answered"
        if dims == "answered":
            model.add_coord(dims, np.flatnonzero(answered))
        if size == 2:
            pm.Bernoulli("proposed", p=probabilities[..., 1], observed=answers[answered], dims=dims)
        else:
            pm.Categorical("proposed", p=probabilities, observed=answers[answered], dims=dims)


def _chances(model: pm.Model, given: Patterns, filled: Completions) -> Tensor:
    """The probability of each completion, given the answers of its row to all but the last."""

    def log_likelihoods(rows: Patterns) -> Tensor:
        log_weights = pt.log(model["weights"])
        if "slopes" in model.named_vars:
            log_weights = parts.shifted_logits(model["weights"], rows.design, model["slopes"])
        marks = rows.indicators()[:, : rows.offsets[-2]]
        return parts.mixture_log_likelihood(marks, log_weights, model["probabilities"])

    return pt.exp(log_likelihoods(filled.rows) - log_likelihoods(given)[filled.owner])


def free_values(table: Table, values: Values) -> Values:
    """One point of a ``LatentClassProblem``, for the free variables of ``latent_class_model``."""
    classes = len(values["weights"])
    free = {"weights": values["weights"]} if classes > 1 else {}
    if table.terms and classes > 1:
        free["slopes"] = values["slopes"].T
    for tag, members in _groups(table).items():
        cells = table.patterns.cells_of(members)
        free[f"theta{tag}"] = values["probabilities"][:, cells].reshape(classes, len(members), -1)
    return free


def _class_weights(table: Table, rows: Patterns, classes: int, prior: Prior) -> Tensor:
    """(classes,) weights, or (rows, classes) with covariates."""
    if classes == 1:
        return pm.Deterministic("weights", pt.ones(1), dims="class")
    weights = parts.dirichlet("weights", prior.class_concentration, (classes,), dims="class")
    if not table.terms:
        return weights
    pm.modelcontext(None).add_coord("term", [term.name for term in table.terms])
    shape = (len(table.terms), classes)
    slopes = parts.zero_sum_slopes(prior.effect_sd, shape, dims=("term", "class"))
    return pt.exp(parts.shifted_logits(weights, rows.design, slopes))


def _rows(table: Table) -> Patterns:
    try:
        check_cells(table.n_rows, sum(table.sizes))
    except InputError:
        raise InputError(
            f"A model with a row for each of {table.n_rows:,} observations is too large. "
            "Use fit.sample(), which works on the distinct patterns."
        ) from None
    return table.observations()


def _groups(table: Table) -> dict[str, list[int]]:
    """Variables with the same categories, by the suffix of their names in the model."""
    groups: dict[str, list[int]] = {}
    for m, labels in enumerate(table.categories):
        groups.setdefault(repr(labels), []).append(m)
    return {f"_{k}" if len(groups) > 1 else "": ms for k, ms in enumerate(groups.values(), 1)}


def _grouped_cells(table: Table, rows: Patterns) -> Ints:
    return rows.cells_of([m for members in _groups(table).values() for m in members])


def _add_dims(table: Table, members: Sequence[int], names: str, labels: str) -> tuple[str, str]:
    model = pm.modelcontext(None)
    model.add_coord(names, [table.names[m] for m in members])
    model.add_coord(labels, table.categories[members[0]])
    return names, labels


def _logp(sizes: Ints, codes: Tensor, _: Tensor, weights: Tensor, probabilities: Tensor) -> Tensor:
    variable = np.repeat(np.arange(len(sizes)), sizes)
    category = np.concatenate([np.arange(size) for size in sizes])
    indicators = pt.eq(codes[..., variable], category).astype("float64")
    theta = probabilities.reshape(probabilities.shape[-2:], ndim=2)
    return parts.mixture_log_likelihood(indicators, pt.log(weights), theta)


def _random(sizes: Ints, weights: Floats, probabilities: Floats, rng: Any, size: Any) -> Ints:
    classes = weights.shape[-1]
    priors = np.broadcast_to(weights, (*size, classes)).reshape(-1, classes)
    codes = draw_answers(priors, probabilities.reshape(classes, -1), sizes.ravel(), rng)[0]
    return codes.reshape(*size, sizes.size)
