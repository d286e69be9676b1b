"""The data that the benchmarks run on."""

import numpy as np
import pandas as pd

import bayeslca as bl

PAPER_CRITERIA = (2, 6, 8, 9, 13, 15, 19, 26, 28, 33, 37)


def criteria(numbers: tuple[int, ...] = PAPER_CRITERIA) -> list[str]:
    return [f"Criterion{number}" for number in numbers]


def back_pain() -> pd.DataFrame:
    """The 425 complete rows, with the diagnosis in ``group``."""
    return bl.read("low-back-pain").dropna()


def planted(
    rows: int, informative: int, noise: int, classes: int = 3, seed: int = 0
) -> pd.DataFrame:
    """Binary variables. In each class an informative one is present with probability 0.2 or 0.8."""
    rng = np.random.default_rng(seed)
    patterns = [(number >> np.arange(classes)) & 1 for number in range(1, 2**classes - 1)]
    theta = 0.2 + 0.6 * np.array([patterns[m % len(patterns)] for m in range(informative)])
    homes = rng.integers(classes, size=rows)
    columns = {f"signal{m + 1}": rng.random(rows) < theta[m, homes] for m in range(informative)}
    columns |= {f"noise{m + 1}": rng.random(rows) < rng.uniform(0.2, 0.8) for m in range(noise)}
    return pd.DataFrame(
        {name: columns[name].astype(np.int8) for name in rng.permutation(list(columns))}
    )
