"""Choose the categorical variables that define latent classes, by BIC and by Bayes factor.

Start with ``select`` and ``fit``. Pictures are in ``bayeslca.plots``, and scikit-learn
estimators in ``bayeslca.estimators``. Names that begin with an underscore are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayeslca._base.errors import InputError, Notice
from bayeslca._base.version import __version__

if TYPE_CHECKING:
    from bayeslca._analysis.audit import Audit as Audit
    from bayeslca._analysis.comparison import Comparison as Comparison
    from bayeslca._analysis.comparison import compare as compare
    from bayeslca._analysis.evidence import Evidence as Evidence
    from bayeslca._analysis.evidence import evidence as evidence
    from bayeslca._analysis.fit import Fit as Fit
    from bayeslca._analysis.fitting import fit as fit
    from bayeslca._analysis.loading import load as load
    from bayeslca._analysis.loading import read as read
    from bayeslca._analysis.models import bridge_sampling as bridge_sampling
    from bayeslca._analysis.models import m1 as m1
    from bayeslca._analysis.models import m2 as m2
    from bayeslca._analysis.posterior import Posterior as Posterior
    from bayeslca._analysis.select import select as select
    from bayeslca._analysis.selection import Selection as Selection
    from bayeslca._analysis.simulation import simulate as simulate
    from bayeslca._analysis.stability import Stability as Stability
    from bayeslca._analysis.study import Study as Study
    from bayeslca._analysis.study import study as study
    from bayeslca._bayes.estimate import Estimate as Estimate
    from bayeslca._report import report as report

# Each name is imported when it is first used, so that the command line starts at once.
_HOMES = {
    "_analysis.audit": ("Audit",),
    "_analysis.comparison": ("Comparison", "compare"),
    "_analysis.evidence": ("Evidence", "evidence"),
    "_analysis.fit": ("Fit",),
    "_analysis.fitting": ("fit",),
    "_analysis.loading": ("load", "read"),
    "_analysis.models": ("bridge_sampling", "m1", "m2"),
    "_analysis.posterior": ("Posterior",),
    "_analysis.select": ("select",),
    "_analysis.selection": ("Selection",),
    "_analysis.simulation": ("simulate",),
    "_analysis.stability": ("Stability",),
    "_analysis.study": ("Study", "study"),
    "_bayes.estimate": ("Estimate",),
    "_report": ("report",),
}
_SUBMODULES = ("estimators", "plots")

__all__ = ["InputError", "Notice", "__version__"]
__all__ += [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES])
