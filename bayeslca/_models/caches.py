"""Import ArviZ and PyMC where they could not write, or where others import them at that moment."""

import atexit
import importlib
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

from bayeslca._base.progress import log


def import_arviz() -> Any:
    """ArviZ 0.23 writes a daily stamp under HOME as it loads, with no guard. It gets its own."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("platformdirs.user_cache_dir", _only_for_arviz(folder)),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
        return importlib.import_module("arviz")


def _only_for_arviz(folder: str) -> Callable[..., str]:
    from platformdirs import user_cache_dir

    return lambda name=None, *rest, **more: (
        folder if name == "arviz" else user_cache_dir(name, *rest, **more)
    )


def import_pymc() -> None:
    import_arviz()
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or "compiledir" in flags or _can_write_home():
        return
    folder = tempfile.mkdtemp(prefix="bayeslca-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    log.warning(
        "HOME cannot be written, so compiled PyMC models are not kept. To keep them, set "
        "PYTENSOR_FLAGS=base_compiledir=FOLDER."
    )
    with mock.patch.dict(
        os.environ, PYTENSOR_FLAGS=f"{flags},base_compiledir={folder}".lstrip(",")
    ):
        importlib.import_module("pytensor")


def _can_write_home() -> bool:
    if sys.platform == "win32" or "PYTENSORRC" in os.environ:
        return True  # PyTensor then has a place of its own
    try:
        if (Path.home() / ".pytensorrc").exists():
            return True
        (folder := Path.home() / ".pytensor").mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return False
    return True
