"""Choose the categorical variables that define latent classes, by BIC and by Bayes factor.

Start with ``select`` and ``fit``. Pictures are in ``bayeslca.plots``, and scikit-learn
estimators in ``bayeslca.estimators``. Names that begin with an underscore are private.
"""

import lazy_loader

# The public names are those of __init__.pyi. Each is imported when it is first used, so that the
# command line starts at once.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("estimators", "plots")]
