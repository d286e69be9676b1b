"""How do the criteria decide as the sample grows, and how many rows are needed?"""

from bayeslca._questions.sample_size import show as show
