"""Write files so that a crash or a full disk leaves the earlier ones whole."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from bayeslca._base.errors import InputError

Writer: TypeAlias = Callable[[Path], object]

_LOCK = ".bayeslca.lock"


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
                self._put_in_place()
        finally:
            for draft in self._staged.values():
                draft.unlink(missing_ok=True)

    def _put_in_place(self) -> None:
        """All or none: if one file cannot be replaced, those before it are put back."""
        replaced: dict[Path, Path] = {}
        backups = {path: draft.with_suffix(".old") for path, draft in self._staged.items()}
        try:
            for path, draft in reversed(self._staged.items()):  # the index, added last, first
                with _named(path):
                    if path.exists():
                        _duplicate(path, backups[path])
                    draft.replace(path)
                replaced[path] = backups[path]
        except BaseException:
            for path, backup in replaced.items():
                backup.replace(path) if backup.exists() else path.unlink()
            raise
        finally:
            for backup in backups.values():
                with suppress(OSError):
                    backup.unlink(missing_ok=True)


@contextmanager
def _named(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        cause = f"{path.name} cannot be replaced. Is it open in another program? Close it"
        raise PermissionError(error.errno, cause) from error


def _duplicate(path: Path, backup: Path) -> None:
    try:
        backup.hardlink_to(path)
    except OSError:
        shutil.copy2(path, backup)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The thread that holds it may enter again."""
    from filelock import FileLock, Timeout

    with explained(folder), ExitStack() as stack:
        lock = FileLock(folder.resolve() / _LOCK, timeout=0, is_singleton=True)
        try:
            with suppress(NotImplementedError):  # a file system that has no locks
                stack.enter_context(lock)
        except Timeout:
            raise InputError(
                f"Another run is writing to {folder}. Wait for it to end, or choose another folder."
            ) from None
        held = stack.pop_all()
    with held:
        try:
            yield
        finally:
            if lock.lock_counter == 1:
                with suppress(OSError):
                    Path(lock.lock_file).unlink()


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
