"""How many classes, by marginal likelihood?"""

from bayeslca._questions.evidence import show as show
