"""Which fewest questions give a new row the class that all of them would?"""

from bayeslca._questions.shorten import show as show
