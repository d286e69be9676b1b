"""The bytes of a file or of standard input, decompressed and within the size limit."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import IO, Any

from bayeslca._base.errors import InputError
from bayeslca._base.words import listing, quote, quoted
from bayeslca._data.limits import check_file_size

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}


def load_content(path: str | os.PathLike[str], known: Sequence[str]) -> bytes:
    content = _read_standard_input() if path == "-" else _read_path(path, known)
    try:
        content = _unpack(content)
    except (OSError, EOFError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as e:
        raise InputError(f"{path} is damaged or incomplete ({e}). Save or copy it again.") from e
    if not content or content.isspace():
        raise InputError(f"{'Standard input' if path == '-' else path} is empty.")
    return content


def _read_standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("'-' means standard input, but nothing is piped in. Give a file's path.")
    if hasattr(sys.stdin, "buffer"):
        return _read_within_limit(sys.stdin.buffer)
    return sys.stdin.read().encode()


def _read_path(given: str | os.PathLike[str], known: Sequence[str]) -> bytes:
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (Path's own raises for "~nobody")
    try:
        with path.open("rb") as file:
            check_file_size(os.fstat(file.fileno()).st_size)
            return file.read() if path.is_file() else _read_within_limit(file)
    except FileNotFoundError:
        advice = _advice(path, known)
        raise InputError(f"There is no file called {os.fspath(given)!r}. {advice}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Give the path of a data file.") from None
    except OSError as error:
        raise InputError(f"{quote(str(path))} cannot be read: {error.strerror}.") from error


def _advice(path: Path, known: Sequence[str]) -> str:
    if ":/" in str(path)[2:]:
        return "Addresses are not fetched: download the file and give its path."
    neighbours = {file.name: str(file) for file in islice(path.parent.glob("*.*"), 2000)}
    choices = neighbours | {name: name for name in known}
    if nearest := get_close_matches(path.name, choices, n=1, cutoff=0.75):
        return f"Did you mean {choices[nearest[0]]!r}?"
    return f"Give a path, or a built-in name: {listing(known, len(known))}."


def _read_within_limit(stream: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while block := stream.read(2**22):
        check_file_size(content.tell() + len(block))
        content.write(block)
    return content.getvalue()


def _unpack(content: bytes) -> bytes:
    for signature, decompressor in _DECOMPRESSORS.items():
        if content.startswith(signature):
            with decompressor(io.BytesIO(content)) as stream:
                return _read_within_limit(stream)
    return _unzip(content) if content.startswith(b"PK\x03\x04") else content


def is_jamovi(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {"metadata.json", "data.bin"} <= set(archive.namelist())


def _with_mimetype(content: bytes) -> bytes:
    """Zipping an OpenDocument file by hand can lose the entry that says what it is."""
    mended = io.BytesIO(content)
    with zipfile.ZipFile(mended, "a") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    return mended.getvalue()


def _unzip(content: bytes) -> bytes:
    """The one file in an archive. A spreadsheet is an archive too, and is left whole."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_file_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if "[Content_Types].xml" in names or "mimetype" in names or is_jamovi(content):
            return content
        if "content.xml" in names:
            return _with_mimetype(content)
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError("The archive is protected by a password. Unpack it and name one file.")
        names = [name for name in names if not name.startswith("__MACOSX/")]
        if len(names) != 1:
            raise InputError(f"The archive holds {quoted(names)}. Unpack it and name one file.")
        return archive.read(names[0])
