"""Which variables define the classes?"""

from bayeslca._questions.select import show as show
