"""A frame or file becomes integer codes, labels, pattern counts and notices, once."""
