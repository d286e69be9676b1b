"""A short form: the fewest questions that give a new row the class that all of them would."""
