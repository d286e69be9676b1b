"""Bridge sampling for a PyMC model that a user wrote. See ``estimation``."""
