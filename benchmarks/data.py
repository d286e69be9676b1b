"""The data that the benchmarks run on."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import bayeslca as bl

PAPER_CRITERIA = (2, 6, 8, 9, 13, 15, 19, 26, 28, 33, 37)
_ITEMS = {
    "bfi": slice(25),
    "cytology": slice(9),
    "diet": slice(4, None),
    "election": slice(12),
}

# The study of Joseph, Gyorkos and Coupal (1995), and their priors.
STRONGYLOIDES = pd.DataFrame(
    {"stool": ["pos", "pos", "neg", "neg"], "serology": ["pos", "neg"] * 2, "n": [38, 2, 87, 35]}
)
JOSEPH_PRIOR = pd.DataFrame(
    {
        "variable": ["stool"] * 4 + ["serology"] * 4,
        "class": ["infected", "infected", "free", "free"] * 2,
        "category": ["pos", "neg", "neg", "pos"] * 2,
        "concentration": [4.44, 13.31, 71.25, 3.75, 21.96, 5.49, 4.1, 1.76],
    }
)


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
    labels = rng.integers(classes, size=rows)
    columns = {f"signal{m + 1}": rng.random(rows) < theta[m, labels] for m in range(informative)}
    columns |= {f"noise{m + 1}": rng.random(rows) < rng.uniform(0.2, 0.8) for m in range(noise)}
    return pd.DataFrame(
        {name: columns[name].astype(np.int8) for name in rng.permutation(list(columns))}
    )


class MissingDataError(FileNotFoundError):
    """A public data set is not at hand."""


def public(name: str) -> pd.DataFrame:
    """A public table from the folder that BAYESLCA_DATA names. Known groups are in ``Class``."""
    path = Path(os.environ.get("BAYESLCA_DATA", "."), f"{name}.csv")
    if not path.exists():
        raise MissingDataError(f"BAYESLCA_DATA must name a folder that holds {path.name}.")
    return pd.read_csv(path)


def questionnaire(name: str) -> pd.DataFrame:
    """The items of a public data set."""
    return public(name).iloc[:, _ITEMS[name]]


def ratings(rows: int, items: int, levels: int, seed: int = 0) -> pd.DataFrame:
    """Rating scales of three correlated traits, cut from normal scores. Every fifth is noise."""
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(rows, 3)) + rng.normal(size=(3, 3))[rng.integers(3, size=rows)]
    loadings = rng.uniform(0.5, 1.5, items) * (np.arange(items) % 5 != 4)
    scores = traits[:, np.arange(items) % 3] * loadings + rng.normal(size=(rows, items))
    cuts = np.sort(rng.normal(0, 0.15, (items, levels - 1)) + np.linspace(-1.2, 1.2, levels - 1))
    codes = ((scores / scores.std(axis=0))[..., None] > cuts).sum(axis=-1)
    return pd.DataFrame(codes + 1).add_prefix("q")


def diagnoses(rows: int = 600, signs: int = 35, seed: int = 0) -> pd.DataFrame:
    """Signs of 2 to 7 levels, nearly fixed by one of 15 conditions: heavy separation."""
    rng = np.random.default_rng(seed)
    conditions, columns = rng.choice(15, rows, p=rng.dirichlet([4] * 15)), {}
    for m, size in enumerate(rng.choice([2, 3, 4, 7], signs, p=[0.45, 0.35, 0.17, 0.03])):
        theta = rng.dirichlet(0.3 * rng.dirichlet([2] * size) + 0.02, 15)
        column = (rng.random((rows, 1)) > theta[conditions, :-1].cumsum(axis=1)).sum(axis=1)
        column[rng.choice(rows, size, replace=False)] = range(size)
        columns[f"sign{m + 1}"] = column
    return pd.DataFrame(columns)


def troublesome(seed: int) -> pd.DataFrame:
    """Few rows, often repeated, in columns that copy, merge or all but decide each other."""
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(8, 120))
    labels = rng.integers(rng.integers(1, 6), size=rows)
    columns: list[np.ndarray] = []
    for _ in range(rng.integers(5, 10)):
        size = int(rng.choice([2, 2, 2, 3, 4, 6]))
        sources = [labels, *columns]
        one, other = (sources[k] for k in rng.integers(len(sources), size=2))
        column = rng.integers(size, size=(7, 7))[one, other * rng.integers(2)]
        slips = rng.random(rows) < rng.choice([0, 0, 0.02, 0.1, 1])
        column = np.where(slips, rng.integers(size, size=rows), column)
        if np.ptp(column) == 0:
            column[0] = (column[0] + 1) % size
        columns.append(column)
    frame = pd.DataFrame(np.column_stack(columns)).add_prefix("v")
    return frame.sample(frac=1, replace=True, random_state=rng) if rng.integers(2) else frame


def with_missing_values(
    frame: pd.DataFrame, on: str, share: float = 0.15, seed: int = 0
) -> pd.DataFrame:
    """Blank this share of the cells: three times as many where ``on`` has its commonest answer."""
    odds = 1 + 2.0 * (frame[on] == frame[on].mode()[0]).to_numpy()
    chances = share * odds / odds.mean() * frame.shape[1] / (frame.shape[1] - 1)
    blank = np.random.default_rng(seed).random(frame.shape) < chances[:, None]
    return frame.mask(blank & (frame.columns != on))


def seven_point(rows: int = 900, seed: int = 0) -> pd.DataFrame:
    """Cut from normal scores: five items that tell three classes apart, two copies, and noise.

    A copy is its item, moved one step up or down half of the time.
    """
    rng = np.random.default_rng(seed)
    means = np.array([[-1, -1, -1, 0, 1], [0, 1, -1, 1, -1], [1, 0, 1, -1, 0]]) * 1.1
    scores = means[rng.choice(3, rows, p=[0.4, 0.35, 0.25])] + rng.normal(size=(rows, 5))
    items = np.digitize(scores, np.linspace(-2, 2, 6))
    copies = (items[:, :2] + rng.choice([-1, 0, 0, 1], (rows, 2))).clip(0, 6)
    names = [*(f"item{k}" for k in range(1, 6)), "copy1", "copy2", "noise"]
    return pd.DataFrame(
        np.column_stack([items, copies, rng.integers(7, size=rows)]) + 1, columns=names
    )


def paired(rows: int = 2500, strength: float = 1.5, seed: int = 0) -> pd.DataFrame:
    """Two classes of eight binary items; a with b and c with d have this log odds ratio in each."""
    rng = np.random.default_rng(seed)
    cells = np.indices([2] * 8).reshape(8, -1).T - 0.5
    direct = strength * (cells[:, 0] * cells[:, 1] + cells[:, 2] * cells[:, 3])
    classes = np.exp(np.outer([1, -1], cells @ np.linspace(0.8, 1.4, 8)) + direct)
    chances = np.array([0.6, 0.4]) @ (classes / classes.sum(axis=1, keepdims=True))
    return pd.DataFrame((rng.choice(cells, rows, p=chances) > 0) * 1, columns=list("abcdefgh"))


def population_items(labels: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    theta = np.array([[1, 1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1, 0, 1], [0, 1, 0, 0, 0, 1, 1, 1]])
    theta = np.hstack([0.18 + 0.64 * theta, np.full((3, 4), 0.4)])
    names = [*(f"s{k}" for k in range(1, 9)), *(f"n{k}" for k in range(1, 5))]
    return pd.DataFrame((rng.random((len(labels), 12)) < theta[labels]) * 1, columns=names)


def survey(clusters: int = 20, size: int = 15, seed: int = 0) -> pd.DataFrame:
    """A clustered sample in 6 strata, which favours the last of three classes and high outcomes.

    In the population the classes are 50%, 30% and 20%, and ``score`` has means 0, 0.5 and 1. Items
    s1 to s8 tell them apart, and n1 to n4 are noise.
    """
    rng = np.random.default_rng(seed)
    cluster = np.arange(6 * clusters).repeat(3 * size)
    shares = rng.dirichlet(np.array([0.5, 0.3, 0.2]) * 12, 6 * clusters)[cluster]
    labels = (rng.random((len(cluster), 1)) > shares[:, :2].cumsum(axis=1)).sum(axis=1)
    score = labels / 2 + rng.normal(0, 0.4, 6 * clusters)[cluster] + rng.normal(size=len(cluster))
    chances = np.array([0.15, 0.3, 0.55])[labels] * np.where(score > 0.5, 1.5, 0.75)
    rows = population_items(labels, rng)
    design = {"weight": 1 / chances, "stratum": cluster % 6, "cluster": cluster}
    return rows.assign(score=score, true_class=labels, **design)[rng.random(len(rows)) < chances]
