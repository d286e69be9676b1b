"""Reading a file."""

import os
from collections.abc import Sequence

import pandas as pd

from bayeslca._data.options import ReadOptions
from bayeslca._data.reading.result import Reading


def read_file(path: str | os.PathLike[str], options: ReadOptions, known: Sequence[str]) -> Reading:
    return Reading(pd.read_csv(path, sep=" " if str(path).endswith(".txt") else ","))
