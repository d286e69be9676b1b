"""How probable is each role of each variable?"""

from bayeslca._questions.inclusion import show as show
