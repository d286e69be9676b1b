"""The saved form of a result: a folder with ``result.json`` and the files that it lists."""

import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from bayeslca._base.errors import InputError
from bayeslca._base.files import Staging, Writer, digest, explained, locked, text_writer
from bayeslca._base.progress import log
from bayeslca._base.version import __version__
from bayeslca._store.codec import FORMAT_VERSION, SCHEMAS

Folder: TypeAlias = str | PathLike[str]

FORMAT = "bayeslca result"
INDEX, REPORT = "result.json", "report.html"
_REPORT_OPENING = b'<!DOCTYPE html>\n<html lang="en" data-generator="bayeslca report">'
_LIBRARIES = ("numpy", "pandas", "numba", "pymc", "nutpie", "arviz")


def write_folder(
    folder: Path, document: dict[str, Any], files: Mapping[str, Writer], source: str | None
) -> None:
    """Replace an earlier result of the same kind, and nothing else.

    A file is replaced only if the earlier result lists it with the hash it still has, and it is
    not the ``source`` of the data. Where another is in the way, the new file gets a number.
    """
    with claimed(folder, document["kind"]) as earlier, explained(folder):
        ours = {
            name
            for name, known in earlier.get("files", {}).items()
            if name != source
            and Path(name).name == name
            and (folder / name).is_file()
            and digest(folder / name) == known
        }
        if earlier and is_report(folder / REPORT):  # it is kept only while it is true of the result
            still_true = REPORT not in files and earlier.get("result") == json.loads(
                json.dumps(document["result"])
            )
            ours = ours - {REPORT} if still_true else ours | {REPORT}
        hashes = {}
        with Staging() as staging:
            for name, write in files.items():
                path = _free_path(folder / name, ours)
                hashes[path.name] = digest(staging.add(path, write))
            header = {"format": FORMAT, "format_version": FORMAT_VERSION, "versions": _versions()}
            text = json.dumps(header | {"files": hashes} | document, allow_nan=False)
            staging.add(folder / INDEX, text_writer(text + "\n"))
        for stale in ours - set(hashes):
            try:
                (folder / stale).unlink()
            except OSError:
                log.warning(
                    "%s belongs to the earlier result, and could not be removed.", folder / stale
                )
                continue
            if stale == REPORT:
                log.warning(
                    "Removed the report of the earlier result; 'bayeslca report' writes a new one."
                )


def is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(2 * len(_REPORT_OPENING)).replace(b"\r", b"").startswith(_REPORT_OPENING)


@contextmanager
def claimed(folder: Path, kind: str) -> Iterator[dict[str, Any]]:
    """Make the folder and lock it, or refuse it. Give the document of the result in it, if any."""
    with explained(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder to save the result in.")
        folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        yield _earlier(folder, kind)


def _earlier(folder: Path, kind: str) -> dict[str, Any]:
    if not (folder / INDEX).exists():
        return {}
    try:
        earlier = read_document(folder)
    except InputError as error:
        raise InputError(
            f"Will not replace {folder / INDEX}. {error} Choose another folder."
        ) from None
    if earlier.get("kind") != kind:
        raise InputError(
            f"{folder} holds a saved {earlier.get('kind')}, which a {kind} will not replace. "
            "Choose another folder."
        )
    return earlier


def read_document(path: Path) -> dict[str, Any]:
    """The JSON of a result, from its folder or from the file itself."""
    file = path / INDEX if path.is_dir() else path
    try:
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read a result from {file}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{file} is not a bayeslca result, or it is damaged.")
    if (version := document.get("format_version")) not in list(SCHEMAS):
        raise InputError(
            f"{file} has format version {version}, and this bayeslca ({__version__}) reads "
            f"up to version {FORMAT_VERSION}. Upgrade to a newer bayeslca."
        )
    return document


def _free_path(path: Path, ours: set[str]) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{k}") if k else path for k in count())
    free = next(p for p in numbered if p.name in ours or not (p.exists() or p.is_symlink()))
    if free != path:
        log.warning("Kept %s, which is not this result's to replace; wrote %s.", path, free.name)
    return free


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"bayeslca": __version__, "python": platform.python_version(), **libraries}
