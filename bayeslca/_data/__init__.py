"""Data go through three folders in a line: reading, cleaning, coding. See ``pipeline``."""
