"""The models in PyMC. Only this folder imports it, and only once its caches have a home."""

from bayeslca._models.caches import import_pymc

import_pymc()
