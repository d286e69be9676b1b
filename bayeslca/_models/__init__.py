"""The PyMC models: the definition of everything the package computes."""
