"""The share of some replicates in which something happened, with its Monte Carlo error."""

from typing import Any

import numpy as np
import pandas as pd

# The binomial error of a share is taken after adding two successes and two failures, as in Agresti
# and Coull (1998), so that it does not vanish at a share of 0 or 1.
_ADDED_SUCCESSES = 2
_ADDED_TRIALS = 4


def share_table(counts: Any, totals: Any, index: pd.Index) -> pd.DataFrame:
    """Return the ``frequency`` of each count in its total, and the ``error`` of that."""
    counts, totals = np.array(counts, float), np.array(totals, float)
    adjusted = (counts + _ADDED_SUCCESSES) / (totals + _ADDED_TRIALS)
    errors = np.sqrt(adjusted * (1 - adjusted) / (totals + _ADDED_TRIALS))
    return pd.DataFrame({"frequency": counts / totals, "error": errors}, index)
