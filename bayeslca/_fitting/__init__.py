"""The mode of one model at a time, and what follows from it."""
