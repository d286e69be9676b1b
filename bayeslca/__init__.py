"""Choose the categorical variables that define latent classes, by BIC and by Bayes factor."""

from bayeslca._base.errors import InputError, Notice
from bayeslca._base.version import __version__

__all__ = ["InputError", "Notice", "__version__"]
