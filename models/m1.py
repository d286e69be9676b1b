"""M1: the proposed variable helps define the latent classes.

Run it with ``python models/m1.py``. Each column of ``frame`` is one categorical variable.
"""

import pandas as pd
import pymc as pm


def m1(frame: pd.DataFrame, clustering: list[str], proposed: str, classes: int) -> pm.Model:
    with pm.Model(coords={"class": range(1, classes + 1)}) as model:
        weights = pm.Dirichlet("weights", a=[1.0] * classes, dims="class")

        # log p(class, answers) for every row and class: answers are independent within a class.
        joint = pm.math.log(weights)
        for name in [*clustering, proposed]:
            codes, labels = pd.factorize(frame[name], sort=True)
            model.add_coord(name, list(labels))
            theta = pm.Dirichlet(f"theta_{name}", a=[1.0] * len(labels), dims=("class", name))
            joint = joint + pm.math.log(theta).T[codes]

        # The class is summed out, so every parameter is continuous.
        pm.Potential("answers", pm.math.logsumexp(joint, axis=1))
    return model


if __name__ == "__main__":
    import bayeslca as bl

    model = m1(bl.read("carcinoma"), clustering=["A", "C", "D", "G"], proposed="B", classes=2)
    print(bl.bridge_sampling(model, pm.sample(model=model, random_seed=0)))
