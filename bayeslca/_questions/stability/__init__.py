"""How much does the choice of variables depend on the rows?"""

from bayeslca._questions.stability import show as show
