"""Compiled inner loops. They take plain arrays and release the GIL."""
