"""Moves over sets of variables. They know a scorer, and nothing of how a score is made."""
