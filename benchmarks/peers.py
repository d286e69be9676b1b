"""The other Python tools, each fitting 1 to 7 classes from 20 starts with its own defaults."""

import importlib.util

import pandas as pd

CLASSES, STARTS = range(1, 8), 20


def stepmix(rows: pd.DataFrame) -> list[float]:
    from stepmix.stepmix import StepMix

    codes, log_likelihoods = (rows - 1).to_numpy(int), []
    for classes in CLASSES:
        model = StepMix(
            classes, measurement="binary", n_init=STARTS, random_state=0, verbose=0, progress_bar=0
        )
        log_likelihoods.append(model.fit(codes).score(codes) * len(codes))
    return log_likelihoods


def stepmix_categorical(rows: pd.DataFrame) -> None:
    """The unit of the questionnaire benchmarks, at a tolerance that reaches the optima."""
    from stepmix.stepmix import StepMix

    codes = rows.apply(lambda column: column.factorize(sort=True)[0]).to_numpy()
    options = {"n_init": STARTS, "abs_tol": 1e-8, "random_state": 0, "progress_bar": 0}
    for classes in CLASSES:
        StepMix(classes, measurement="categorical", verbose=0, **options).fit(codes)


def has_polca() -> bool:
    """It needs Python 3.12 or newer."""
    return importlib.util.find_spec("pypolca") is not None


def polca(rows: pd.DataFrame) -> list[float]:
    import polars
    import pypolca

    frame = polars.DataFrame({name: rows[name].to_numpy(int) for name in rows})
    formula = f"cbind({', '.join(rows)}) ~ 1"
    return [
        pypolca.fit(formula, data=frame, nclass=classes, nrep=STARTS, calc_se=False, seed=0).loglik
        for classes in CLASSES
    ]
