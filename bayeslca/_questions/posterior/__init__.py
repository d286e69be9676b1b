"""How uncertain are the classes?"""

from bayeslca._questions.posterior import show as show
