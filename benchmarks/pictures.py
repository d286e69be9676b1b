"""Draw the pictures in docs/images, from built-in data: python benchmarks/pictures.py"""

import warnings
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import bayeslca as bl
from bayeslca import plots

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def story(selection: bl.Selection) -> Figure:
    """What was kept, beside why the rest was not."""
    figure = Figure(figsize=(10.5, 4.2), layout="constrained")
    halves = figure.subfigures(1, 2, width_ratios=(1, 1.1), wspace=0.05)
    left, right = (half.add_subplot() for half in halves)
    kept, total = len(selection.selected), len(selection.roles)
    plots.probabilities(selection, ax=left)
    plots.explanations(selection, ax=right)
    titles = {
        left: f"{kept} of {total} votes define {selection.classes} classes",
        right: f"The other {total - kept} add nothing to them",
    }
    for ax, title in titles.items():
        ax.set_title(title, loc="left", fontsize=12, fontweight="bold")
    left.set_xlabel("Probability of voting yes")
    right.set(xlabel="Dots: the kept votes that explain each", ylabel="")
    return figure


def strongyloides() -> bl.Posterior:
    """The posterior of the study of Joseph, Gyorkos and Coupal (1995), under their priors."""
    results = {"stool": ["pos", "pos", "neg", "neg"], "serology": ["pos", "neg"] * 2}
    rows = pd.DataFrame(results | {"n": [38, 2, 87, 35]})
    prior = pd.DataFrame(
        {
            "variable": ["stool"] * 4 + ["serology"] * 4,
            "class": ["infected", "infected", "free", "free"] * 2,
            "category": ["pos", "neg", "neg", "pos"] * 2,
            "concentration": [4.44, 13.31, 71.25, 3.75, 21.96, 5.49, 4.1, 1.76],
        }
    )
    return bl.fit(rows, counts="n", prior=prior).sample()


def main() -> None:
    warnings.simplefilter("ignore", bl.Notice)
    figures = {"votes": story(bl.select("votes", missing="mar", jobs=1))}
    selection = bl.select("votes", jobs=1)
    selection.fit.sample(sampler="compiled")
    figures["profiles"] = plots.profiles(selection).figure
    figures["search-path"] = plots.search_path(selection).figure
    figures["priors"] = plots.priors(strongyloides()).figure
    figures["gap"] = plots.gap(bl.evidence("carcinoma", "1-4")).figure
    IMAGES.mkdir(exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(IMAGES / f"{name}.png", dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
