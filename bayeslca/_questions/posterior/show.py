"""A posterior as text, JSON, tables and netCDF."""

from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.files import Writer
from bayeslca._base.words import counted
from bayeslca._questions.common.display import (
    DIRECT,
    Block,
    Tables,
    Titled,
    attachments,
    attributes,
    by_words,
    facts,
    first_class,
    numbered,
    summary,
    tables,
)
from bayeslca._questions.posterior.inference_data import SAME_VARIABLES
from bayeslca._questions.posterior.result import Posterior


@summary.register
def _summary(posterior: Posterior) -> list[Block]:
    nuts, table, classes = posterior.settings, posterior.probabilities, posterior.classes
    cells = [f"{row.mean:.2f} ({row.lower:.2f}, {row.upper:.2f})" for row in table.itertuples()]
    answers = table.index.droplevel("class")[::classes]
    wide = pd.DataFrame(np.reshape(cells, (-1, classes)), answers, posterior.weights.index)
    error = f"Monte Carlo error up to {table['mcse'].max():.3f}"
    blocks: list[Block] = [
        f"Posterior with {counted(classes, 'class')}, from {counted(nuts['chains'], 'chain')} of "
        f"{nuts['draws']:,} draws. After relabelling: R-hat up to {posterior.max_rhat:.3f}, "
        f"effective sample size from {posterior.min_ess:,.0f}, "
        f"{posterior.divergences} divergences.",
        Titled("Class weights, with 95% credible intervals", posterior.weights, 4),
        Titled(f"Probability of each answer, by class ({error})", by_words(posterior, wide)),
    ]
    if len(modes := posterior.modes) > 1:
        blocks.insert(1, Titled("Modes, by their share of the posterior's mass", modes, 3))
    if posterior.data.covariates:
        blocks.append(
            Titled(
                f"Covariates: log odds against {first_class(posterior)}", posterior.coefficients, 3
            )
        )
    if posterior.data.dependent:
        blocks.append(Titled(DIRECT, posterior.direct_effects, 3))
    if posterior.proposed and len(effects := posterior.effects):
        blocks.append(Titled(f"Log odds ratios of {posterior.proposed}", effects, 3))
    if (pairs := posterior.last_pairs) is not None:
        blocks.append(Titled("Pairs that the classes explain least well", pairs[:10], 3, False))
    if loo := posterior.last_loo:
        blocks.append(
            f"Leave-one-out: elpd {loo['elpd']:.1f} (standard error {loo['se']:.1f}), with "
            f"{loo['p']:.1f} effective parameters. {SAME_VARIABLES}"
        )
    return blocks


@facts.register
def _facts(posterior: Posterior) -> dict[str, Any]:
    found = attributes(posterior, "classes max_rhat min_ess divergences") | _summaries(posterior)
    weights = found["weights"]
    found |= {"columns": list(posterior.data.categories), "weights": weights["mean"].tolist()}
    found |= {f"weights_{name}": weights[name].tolist() for name in ("lower", "upper", "mcse")}
    return found | ({"loo": posterior.last_loo} if posterior.last_loo else {})


@tables.register
def _tables(posterior: Posterior) -> Tables:
    frames = _summaries(posterior) | {"assignments": numbered(posterior.assignments)}
    return {f"posterior_{name}": frame for name, frame in frames.items()}


@attachments.register
def _attachments(posterior: Posterior) -> dict[str, Writer]:
    from bayeslca._models.compat import write_netcdf

    return {"posterior.nc": lambda path: write_netcdf(posterior.idata, path)}


def _summaries(posterior: Posterior) -> Tables:
    names = "modes weights probabilities differences"
    names += " coefficients" * bool(posterior.data.covariates)
    names += " mean_scores" * bool(posterior.data.ordinal)
    names += " direct_effects" * bool(posterior.data.dependent)
    names += " effects" * bool(posterior.proposed)
    pairs = posterior.last_pairs
    return attributes(posterior, names) | ({} if pairs is None else {"pairs": pairs})
