"""How often does a search find the truth in simulated data?"""

from bayeslca._questions.study import show as show
