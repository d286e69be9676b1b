"""Rerun Fop, Smart and Murphy (2017): ``make reproduce``."""
