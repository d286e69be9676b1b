"""One folder for each thing that a user asks.

In each, ``run`` answers the question, ``result`` holds the answer as data, and ``show`` makes its
text, JSON and tables from its public attributes.
"""
