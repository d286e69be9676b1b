"""Step 3: answers become a table of codes, and its distinct patterns. See ``code``."""
