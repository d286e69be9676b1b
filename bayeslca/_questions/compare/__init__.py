"""Does one variable help define the classes?"""

from bayeslca._questions.compare import show as show
