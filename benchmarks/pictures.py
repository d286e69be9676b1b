"""Draw the pictures in docs/images, from built-in data: ``python -m benchmarks.pictures``"""

import warnings

from matplotlib.figure import Figure

import bayeslca as bl
from bayeslca import plots
from benchmarks.data import JOSEPH_PRIOR, STRONGYLOIDES
from benchmarks.tables import IMAGES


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


def main() -> None:
    warnings.simplefilter("ignore", bl.Notice)
    figures = {"votes": story(bl.select("votes", missing="mar", jobs=1))}
    selection = bl.select("votes", jobs=1)
    selection.fit.sample(sampler="compiled")
    figures["profiles"] = plots.profiles(selection).figure
    figures["search-path"] = plots.search_path(selection).figure
    posterior = bl.fit(STRONGYLOIDES, counts="n", prior=JOSEPH_PRIOR).sample()
    figures["priors"] = plots.priors(posterior).figure
    figures["gap"] = plots.gap(bl.evidence("carcinoma", "1-4")).figure
    IMAGES.mkdir(exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(IMAGES / f"{name}.png", dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
