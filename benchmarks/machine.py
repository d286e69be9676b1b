"""Describe the machine and the software that a timing comes from."""

import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from loky import cpu_count


def description() -> str:
    software = [f"Python {platform.python_version()}"]
    for name in ("bayeslca", "NumPy", "Numba", "StepMix"):
        with suppress(PackageNotFoundError):
            software.append(f"{name} {version(name)}")
    return f"{_processor()}, {cpu_count()} cores, {platform.system()}; {', '.join(software)}"


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text("utf-8")):
            return " ".join(found[1].split())
    return platform.processor() or platform.machine()
