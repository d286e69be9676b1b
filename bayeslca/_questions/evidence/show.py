"""The evidence as text, JSON and tables."""

from typing import Any

import numpy as np

from bayeslca._questions.common.display import (
    BIC_SIGN,
    Block,
    Tables,
    Titled,
    facts,
    summary,
    tables,
)
from bayeslca._questions.common.sensitivity import under_priors
from bayeslca._questions.evidence.result import Evidence


@summary.register
def _summary(result: Evidence) -> list[Block]:
    table, best, by_bic, lead = result.table, result.classes, result.fit.classes, ""
    if by_bic != best:
        logs, errors = table.loc[[best, by_bic], ["log_evidence", "error"]].to_numpy().T
        lead = f", ahead of {by_bic} by {logs[0] - logs[1]:.2f} ± {np.hypot(*errors):.2f} log units"
    title = f"{result.n_rows:,} rows ({BIC_SIGN}; BIC approximates twice the log evidence)"
    return [
        f"The best number of classes is {by_bic} by BIC, and {best} by evidence{lead}.",
        Titled(title, table, 3),
        *under_priors(result)[0],
    ]


@facts.register
def _facts(result: Evidence) -> dict[str, Any]:
    found = {"columns": result.fit.columns, "classes": result.classes, "models": result.table}
    return found | under_priors(result)[1]


@tables.register
def _tables(result: Evidence) -> Tables:
    return {"evidence": result.table} | under_priors(result)[1]
