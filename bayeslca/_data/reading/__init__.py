"""Files become frames, with their cells as written."""

from bayeslca._data.reading.files import read_file
from bayeslca._data.reading.result import Reading

__all__ = ["Reading", "read_file"]
