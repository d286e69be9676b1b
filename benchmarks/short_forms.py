"""Are short forms short, and is their stated agreement honest?

Name studies to run only those: ``python -m benchmarks.short_forms honesty``.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import bayeslca as bl
from benchmarks.data import back_pain, criteria
from benchmarks.running import run
from benchmarks.tables import publish

NEW_ROWS = 10_000


def population(rng: np.random.Generator, items: int) -> tuple[Callable[[int], pd.DataFrame], int]:
    """A random model of two to four classes and binary items: a way to draw it, and its classes."""
    classes = int(rng.integers(2, 5))
    weights = rng.dirichlet([6] * classes)
    chances = 0.05 + 0.9 * rng.beta(0.8, 0.8, (classes, items))

    def draw(rows: int) -> pd.DataFrame:
        answers = rng.random((rows, items)) < chances[rng.choice(classes, rows, p=weights)]
        return pd.DataFrame(answers.astype(int)).add_prefix("q")

    return draw, classes


def _agreement(form: bl.ShortForm, fit: bl.Fit, rows: pd.DataFrame) -> float:
    return float((form.predict(rows)["class"] == fit.predict(rows)["class"]).mean())


def _stated_and_real(seed: int) -> dict[str, float]:
    rng = np.random.default_rng([1, seed])
    draw, classes = population(rng, int(rng.integers(8, 31)))
    n_rows = round(150 * (1000 / 150) ** rng.random())
    fit = bl.fit(draw(n_rows), classes, seed=seed)
    form = fit.shorten(float(rng.choice([0.85, 0.9, 0.95])))
    real = _agreement(form, fit, draw(NEW_ROWS))
    return {"rows": n_rows, "excess": form.agreement - real, "error": form.error}


def honesty(replicates: int = 100) -> None:
    runs = pd.DataFrame(map(_stated_and_real, range(replicates)))
    few = runs["rows"] < 400
    groups = {"150 to 399": runs[few], "400 to 1,000": runs[~few], "all": runs}
    rows = (
        [
            name,
            len(own),
            f"{own['excess'].mean():+.3f} ± {own['excess'].sem():.3f}",
            f"{own['excess'].abs().mean():.3f}",
            f"{(own['excess'].abs() <= 2 * own['error']).mean():.0%}",
        ]
        for name, own in groups.items()
    )
    header = ["rows", "data sets", "stated less real", "mean distance", "within two errors"]
    publish("short-form-honesty", header, rows)


def _shortfalls(seed: int, n_rows: int) -> Iterator[tuple[float, float]]:
    """How far lists of 1 to 7 fall short of the best subset: on the fitted rows, and on new."""
    draw, classes = population(np.random.default_rng([2, seed]), 12)
    fitted, new = draw(n_rows), draw(NEW_ROWS // 2)
    fit = bl.fit(fitted, classes, seed=seed)
    memberships = fit.predict_proba(fitted).to_numpy()
    sizes = memberships.sum(axis=0)
    yes = ((fitted.to_numpy().T @ memberships + 1) / (sizes + 2))[:, None]

    def agreement_on(rows: pd.DataFrame) -> Callable[[tuple[int, ...]], float]:
        logs = np.log(np.where(rows.to_numpy().T[..., None], yes, 1 - yes))
        full = fit.predict_proba(rows).to_numpy().argmax(axis=1)
        return lambda some: np.mean(
            (np.log(sizes + 1) + sum(logs[m] for m in some)).argmax(1) == full
        )

    measures = agreement_on(fitted), agreement_on(new)
    for size in range(1, 8):
        chosen = fit.shorten(size=size, folds=2, repeats=1).chosen
        own = tuple(map(fitted.columns.get_loc, chosen))
        subsets = list(itertools.combinations(range(12), size))
        on_fitted, on_new = (max(map(measure, subsets)) - measure(own) for measure in measures)
        yield on_fitted, on_new


def enumeration(replicates: int = 12) -> None:
    def row(n_rows: int) -> list[object]:
        found = np.array([x for seed in range(replicates) for x in _shortfalls(seed, n_rows)])
        cells = [
            f"{each.mean():.3f}; {each.max():.3f}; {np.mean(each <= 0.01):.0%}" for each in found.T
        ]
        return [f"{n_rows:,}", len(found), *cells]

    header = ["rows", "lists", "on those rows: mean; worst; within 0.01", "on new rows"]
    publish("short-form-enumeration", header, map(row, (300, 1000, 5000)))


def patients() -> None:
    rows = back_pain()
    fit = bl.fit(rows, 3, truth="group")
    forms = [fit.shorten(0.93, seed=seed) for seed in range(10)]
    numbers = ", ".join(name.removeprefix("Criterion") for name in forms[0].chosen)
    lists = {
        f"the short form: {numbers}": forms[0],
        "the paper's 11": fit.shorten(size=11, ask=criteria()),
    }

    def with_truth(form: bl.ShortForm, by: str) -> str:
        return "{agreement:.3f} ± {error:.3f}".format(**form.with_truth.loc[by])

    lines = [
        [name, f"{form.agreement:.3f} ± {form.error:.3f}", with_truth(form, "short form")]
        for name, form in lists.items()
    ]
    lines.append(["all 36", 1, with_truth(forms[0], "full model")])
    publish(
        "short-form-back-pain", ["criteria", "agree with all 36", "agree with the diagnosis"], lines
    )
    lengths = ", ".join(map(str, sorted(len(form.chosen) for form in forms)))
    publish("short-form-seeds", ["seeds", "lengths of the short form"], [[len(forms), lengths]])


if __name__ == "__main__":
    run(patients, honesty, enumeration)
