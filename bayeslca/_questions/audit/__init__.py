"""Do Bayes factors agree with the decisions of a search?"""

from bayeslca._questions.audit import show as show
