"""``bl.load`` and ``bl.read``: results and data from files."""

import zlib
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from bayeslca._analysis.audit import Audit
from bayeslca._analysis.comparison import Comparison
from bayeslca._analysis.evidence import Evidence
from bayeslca._analysis.fit import Fit
from bayeslca._analysis.posterior import Posterior
from bayeslca._analysis.prediction import Prediction
from bayeslca._analysis.result import Result
from bayeslca._analysis.selection import Selection
from bayeslca._analysis.stability import Stability
from bayeslca._analysis.storage import Folder, read_document
from bayeslca._analysis.study import Study
from bayeslca._base.codec import decode
from bayeslca._base.errors import InputError, announce
from bayeslca._data.loading import read_frame
from bayeslca._data.options import Data, ReadOptions

_KINDS: tuple[type[Result], ...] = (
    Fit,
    Selection,
    Comparison,
    Evidence,
    Posterior,
    Audit,
    Stability,
    Study,
    Prediction,
)


def load(path: Folder) -> Any:
    """A saved result, whole, from its folder or its ``result.json``. Nothing in it is run."""
    document = read_document(Path(path).expanduser())
    try:
        result = decode(
            document["result"], {kind._kind(): kind for kind in _KINDS}[document["kind"]]
        )
        intact = result._table.fingerprint == document["data_sha256"]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, zlib.error) as error:
        raise InputError(
            f"The result in {path} is damaged ({type(error).__name__}: {error})."
        ) from error
    if not intact:
        raise InputError(f"The result in {path} is damaged: its data do not match their hash.")
    return result


def read(data: Data, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """A file or a built-in data set as a tidy frame, with every row and column.

    The built-in names are ``votes``, ``carcinoma``, ``values``, ``scenario-1``, ``scenario-2``
    and ``low-back-pain``. The options are ``sep``, ``encoding``, ``sheet``, ``header`` and ``na``.
    """
    frame, notices = read_frame(data, **options)
    announce(notices)
    return frame
