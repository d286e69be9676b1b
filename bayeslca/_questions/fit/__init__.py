"""What are the classes of these variables?"""

from bayeslca._questions.fit import show as show
