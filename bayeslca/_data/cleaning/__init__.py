"""Step 2: cells become answers, and columns get their roles, with notices. See ``clean``."""
