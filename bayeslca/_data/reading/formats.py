"""Choosing the reader for a file: by its first bytes, which are more reliable than its name."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from bayeslca._base.errors import InputError, check_whole
from bayeslca._data.options import ReadOptions
from bayeslca._data.reading import typed
from bayeslca._data.reading.content import is_jamovi, load_content
from bayeslca._data.reading.jamovi import read_jamovi
from bayeslca._data.reading.r_data import read_r
from bayeslca._data.reading.raw import Reading
from bayeslca._data.reading.spreadsheet import read_spreadsheet
from bayeslca._data.reading.text import read_text

Reader = Callable[[bytes, ReadOptions], Reading]

_LOCKED = "It is protected by a password: save it without one."
_EXCEL_LOCK = "EncryptedPackage".encode("utf-16-le")

_SPREADSHEET = "a spreadsheet", read_spreadsheet
_JAMOVI = "a jamovi file", read_jamovi
_SIGNATURES: dict[tuple[bytes, ...], tuple[str, Reader]] = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): _SPREADSHEET,
    (b"PAR1\x15",): ("Parquet", typed.read_parquet),
    (b"$FL2", b"$FL3"): ("an SPSS file", typed.read_spss),
    (b"<stata_dta>",): ("a Stata file", typed.read_stata),
    (bytes(12) + b"\xc2\xea\x81\x60",): ("a SAS file", typed.read_sas),
    (b"HEADER RECORD*******LIB",): ("a SAS transport file", typed.read_sas_transport),
    (b"X\n\0\0\0", b"RDX2\n", b"RDX3\n"): ("an R data file", read_r),
}
# Formats that have no signature, or whose signature may be damaged.
_SUFFIXES: dict[str, tuple[str, Reader]] = {
    ".dta": ("a Stata file", typed.read_stata),
    ".por": ("an SPSS portable file", typed.read_spss_portable),
    ".parquet": ("Parquet", typed.read_parquet),
    ".sav": ("an SPSS file", typed.read_spss),
    ".sas7bdat": ("a SAS file", typed.read_sas),
    ".rds": ("an R data file", read_r),
    ".omv": _JAMOVI,
}


def read_file(path: str | os.PathLike[str], options: ReadOptions, known: Sequence[str]) -> Reading:
    """Read a file, or standard input for "-". ``known`` are names to suggest for a wrong one."""
    if options.get("header") is not None:
        check_whole("header", options["header"], 0)
    content = load_content(path, known)
    if content[8:17] == b"ENCRYPTED" or (content[:2] == b"\xd0\xcf" and _EXCEL_LOCK in content):
        raise InputError(f"{path} cannot be read. {_LOCKED}")
    kind, reader = _format_of(content, Path(path).suffix.lower())
    if options.get("sheet") is not None and reader is not read_spreadsheet:
        raise InputError(f"The sheet option is for spreadsheets, and {path} is read as {kind}.")
    if options.get("widths") is not None and reader is not read_text:
        raise InputError(f"The widths option is for text, and {path} is read as {kind}.")
    if reader is typed.read_sas:
        reader = partial(typed.read_sas, catalog=typed.catalog_beside(Path(path)))
    try:
        return reader(content, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"{path} cannot be read as {kind} ({error}). {_cause(error)}") from error


def _cause(error: Exception) -> str:
    if isinstance(error, UnicodeError) or re.search("encod|byte seq|charset", str(error), re.I):
        return (
            "Its text is not in the encoding that it declares, or that was given. Name the right "
            "one in the encoding option, such as cp1252, latin1 or utf-8."
        )
    if re.search("password|encrypt", str(error), re.I):
        return _LOCKED
    return "It is damaged, incomplete or of another kind: save it again, or export it as CSV."


def _format_of(content: bytes, suffix: str) -> tuple[str, Reader]:
    if is_jamovi(content):
        return _JAMOVI
    for signatures, found in _SIGNATURES.items():
        if content.startswith(signatures):
            return found
    return _SUFFIXES.get(suffix, ("a table of text", read_text))
