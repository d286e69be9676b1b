"""Keep unfinished work where only a run of the same source and settings will find it."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "llvmlite")


def fingerprint(settings: object, *folders: Path) -> str:
    """A digest of the settings, the Python files in these folders, and the numerical libraries."""
    parts = [repr(settings), platform.python_version(), *map(version, _LIBRARIES)]
    for folder in folders:
        for path in sorted(folder.rglob("*.py")):
            content = hashlib.sha256(path.read_bytes()).hexdigest()
            parts.append(f"{path.relative_to(folder).as_posix()} {content}")
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
