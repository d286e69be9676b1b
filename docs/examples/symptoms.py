"""Make the manual's simulated patients, and their picture: python docs/examples/symptoms.py

Three classes answer six yes/no questions. Painkillers only follow back pain, and hay fever is
noise. Age and days off work differ by class. Sex, clinic and sampling weight are unrelated to it.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import bayeslca as bl

HERE = Path(__file__).parent
ROWS = 600
CLASS_SIZES = [0.5, 0.3, 0.2]
CHANCE_OF_YES = {
    "tired": [0.12, 0.85, 0.85],
    "low_mood": [0.06, 0.88, 0.2],
    "worry": [0.12, 0.85, 0.25],
    "poor_sleep": [0.12, 0.8, 0.8],
    "back_pain": [0.12, 0.15, 0.88],
    "stiff_joints": [0.08, 0.12, 0.85],
}


def patients() -> pd.DataFrame:
    """Return the rows, with 2% of the answers missing completely at random."""
    rng = np.random.default_rng(1)
    classes = rng.choice(3, ROWS, p=CLASS_SIZES)
    yes = pd.DataFrame(
        {name: rng.random(ROWS) < np.take(p, classes) for name, p in CHANCE_OF_YES.items()}
    )
    yes["painkillers"] = rng.random(ROWS) < np.where(yes["back_pain"], 0.85, 0.1)
    yes["hay_fever"] = rng.random(ROWS) < 0.25
    frame = yes.map({True: "yes", False: "no"}.get).mask(rng.random(yes.shape) < 0.02)
    frame.insert(0, "id", [f"P{number:03d}" for number in range(1, ROWS + 1)])
    return frame.assign(
        age=rng.normal(np.take([45, 42, 58], classes), 12).clip(18, 90).round().astype(int),
        days_off=rng.poisson(np.take([2, 6, 9], classes)),
        sex=rng.choice(["female", "male"], ROWS),
        clinic=rng.integers(1, 31, ROWS),
        weight=rng.uniform(0.5, 1.5, ROWS).round(2),
    )


if __name__ == "__main__":
    patients().to_csv(HERE / "symptoms.csv", index=False)
    fit = bl.fit(HERE / "symptoms.csv", 3, columns=list(CHANCE_OF_YES), missing="mar", id="id")
    picture = bl.plots.probabilities(fit).figure
    picture.savefig(HERE.parent / "images" / "symptoms.png", dpi=110, metadata={"Software": None})
