"""The M2 of Dean and Raftery (2010): the proposed variable is independent of all the others.

Run it with ``python models/m2_independence.py``. Each column of ``frame`` is one variable.
"""

import pandas as pd
import pymc as pm


def m2_independence(
    frame: pd.DataFrame, clustering: list[str], proposed: str, classes: int
) -> pm.Model:
    with pm.Model(coords={"class": range(1, classes + 1)}) as model:
        # The latent class model of the clustering variables alone, with the class summed out.
        joint = pm.math.log(pm.Dirichlet("weights", a=[1.0] * classes, dims="class"))
        for name in clustering:
            codes, labels = pd.factorize(frame[name], sort=True)
            model.add_coord(name, list(labels))
            theta = pm.Dirichlet(f"theta_{name}", a=[1.0] * len(labels), dims=("class", name))
            joint = joint + pm.math.log(theta).T[codes]
        pm.Potential("answers", pm.math.logsumexp(joint, axis=1))

        # The proposed variable has one distribution, whatever the class and the other answers.
        codes, labels = pd.factorize(frame[proposed], sort=True)
        model.add_coord(proposed, list(labels))
        baseline = pm.Dirichlet("baseline", a=[1.0] * len(labels), dims=proposed)
        pm.Categorical("proposed", p=baseline, observed=codes)
    return model


if __name__ == "__main__":
    import bayeslca as bl

    model = m2_independence(bl.read("carcinoma"), ["A", "C", "D", "G"], proposed="B", classes=2)
    print(bl.bridge_sampling(model, pm.sample(model=model, random_seed=0)))
