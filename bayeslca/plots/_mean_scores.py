"""The classes, as profiles of mean scores."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayeslca import Posterior
from bayeslca._data.labels import is_number
from bayeslca._questions.common.display import worded
from bayeslca.plots._answers import Classified, answers_of, source_of
from bayeslca.plots._canvas import FAINT, ROW, blank, canvas, legend
from bayeslca.plots._labels import described, label_rows, literal
from bayeslca.plots._marks import colour_of, mark_class

_TITLE = "Mean scores of the classes"


def mean_scores(result: Classified, *, ax: Axes | None = None) -> Axes:
    """The mean of each ordinal variable in each class. Answers that are words count as 1, 2, ...

    A ``Posterior``, or a fit that has been sampled, shows means and 95% credible intervals.
    """
    source = source_of(result, "mean_scores", prefer_posterior=True)
    if not (scales := source.data.ordinal):
        return blank(ax, _TITLE, "No variable is ordinal: see the ordinal option.")
    answers, classes = answers_of(source, "mean_scores"), source.classes
    if isinstance(source, Posterior):
        summary = source.mean_scores[["mean", "lower", "upper"]].to_numpy()
        values, lower, upper = summary.T.reshape(3, -1, classes)
        answers = replace(answers, values=values, interval=(lower, upper))
    else:
        answers = replace(answers, values=source.mean_scores.to_numpy())
    categories = [source.data.categories[name] for name in scales]
    numeric = [all(map(is_number, labels)) for labels in categories]
    ends = [x if own else (1, len(x)) for x, own in zip(categories, numeric, strict=True)]
    rows, spread = np.arange(len(scales), dtype=np.float64), 0.6 if answers.interval else 0.0
    with canvas(ax, _TITLE, 4.0, max(ROW * len(rows) * (1 + spread), 1)) as ax:
        label_rows(ax, described(source, scales))
        for g in range(classes):
            heights = rows + spread * ((g + 0.5) / classes - 0.5)
            ax.plot(answers.values[:, g], heights, color=colour_of(g), linewidth=1, alpha=0.4)
            mark_class(ax, answers, g, np.zeros(len(rows)), heights, size=5)
        spans = np.array([(min(own), max(own)) for own in ends], float)
        ax.hlines(rows, *spans.T, color=FAINT, linewidth=2, zorder=0)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        words = set(map(worded(source).get, scales))
        if len(words) == 1 and not numeric[0]:
            texts, style = literal(map(str, categories[0]), 16)
            ax.set_xticks(
                range(1, len(texts) + 1), [x.replace(" ", "\n", 1) for x in texts], **style
            )
        ax.set_xlabel("Mean score" + ", with 95% credible interval" * bool(answers.interval))
        legend(ax, min(classes, 3), handletextpad=0.1)
    return ax
