"""Cached scores of sets of variables, by BIC or by evidence."""
