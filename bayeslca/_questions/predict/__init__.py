"""Which classes do new rows belong to?"""

from bayeslca._questions.predict import show as show
