"""Write files so that a crash or a full disk leaves the earlier ones whole."""

import hashlib
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from bayeslca._base.errors import InputError

Writer: TypeAlias = Callable[[Path], object]


@contextmanager
def explained(place: Path) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {place}: {error.strerror or error}. What was saved there earlier is "
            "unchanged."
        ) from error


class Staging:
    """Files written under temporary names, and renamed only when all are complete."""

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}

    def __enter__(self) -> "Staging":
        return self

    def add(self, path: Path, write: Writer) -> Path:
        """Write the file that will become ``path``, and return where it is now."""
        draft = self._staged[path] = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
        write(draft)
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        return draft

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            if failure is None:
                for path, draft in reversed(self._staged.items()):  # the index, added last, first
                    draft.replace(path)
        finally:
            for draft in self._staged.values():
                draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Replace one file, atomically."""
    with explained(path), Staging() as staging:
        path.parent.mkdir(parents=True, exist_ok=True)
        staging.add(path, text_writer(text))


def text_writer(text: str) -> Writer:
    return lambda path: path.write_bytes(text.encode("utf-8", "backslashreplace"))


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
