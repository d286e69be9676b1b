"""Pictures of results.

Each function takes a result and returns the Matplotlib axes it drew on. Without ``ax`` it makes a
figure of the size that its content needs. None of them changes Matplotlib's settings.
"""

from bayeslca.plots._associations import associations
from bayeslca.plots._audit import audit
from bayeslca.plots._class_counts import class_counts
from bayeslca.plots._explanations import explanations
from bayeslca.plots._gap import gap
from bayeslca.plots._inclusion import inclusion
from bayeslca.plots._mean_scores import mean_scores
from bayeslca.plots._outcomes import outcomes
from bayeslca.plots._priors import priors
from bayeslca.plots._probabilities import probabilities
from bayeslca.plots._profiles import profiles
from bayeslca.plots._residuals import residuals
from bayeslca.plots._sample_size import sample_size
from bayeslca.plots._search_path import search_path
from bayeslca.plots._sensitivity import sensitivity
from bayeslca.plots._short_form import short_form
from bayeslca.plots._stability import stability

__all__ = [
    "associations",
    "audit",
    "class_counts",
    "explanations",
    "gap",
    "inclusion",
    "mean_scores",
    "outcomes",
    "priors",
    "probabilities",
    "profiles",
    "residuals",
    "sample_size",
    "search_path",
    "sensitivity",
    "short_form",
    "stability",
]
