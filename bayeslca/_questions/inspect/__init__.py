"""What was understood of the data?"""

from bayeslca._questions.inspect import show as show
