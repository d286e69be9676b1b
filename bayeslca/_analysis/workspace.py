"""The output folder of a long run: checkpoints while it goes, and the result when it ends."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from bayeslca._analysis.result import Result
from bayeslca._analysis.storage import Folder, check_folder
from bayeslca._base.codec import encode
from bayeslca._base.files import Writer, explained
from bayeslca._base.journal import FileJournal, Journal
from bayeslca._base.version import __version__


@dataclass(frozen=True)
class Workspace:
    """With no folder, nothing is kept."""

    folder: Path | None
    checkpoints: list[Path] = field(default_factory=list)
    saves: bool = True

    def journal(self, stage: str, data: str, *settings: Any) -> Journal:
        """The checkpoint of one stage. It is refused if it was made from anything else."""
        if self.folder is None:
            return Journal()
        run = {"version": __version__, "data": data}
        for group in settings:
            run |= encode(group)
        path = self.folder / f"checkpoint-{stage}.jsonl"
        journal = FileJournal(path, run)
        self.checkpoints.append(path)
        return journal

    def keep(self, result: Result, more: Mapping[str, Writer] | None = None) -> None:
        if self.folder is not None and self.saves:
            result._save(self.folder, more or {})


Out: TypeAlias = Folder | Workspace | None


@contextmanager
def workspace(out: Out, kind: type[Result]) -> Iterator[Workspace]:
    """Check the folder before any work, and remove the checkpoints once all has gone well.

    A run of several stages passes its own workspace as each stage's ``out``, so that the
    checkpoints of the early stages outlive an interruption of a later one. It then saves once.
    """
    if isinstance(out, Workspace):
        yield replace(out, saves=False)
        return
    space = Workspace(None if out is None else Path(out).expanduser())
    if space.folder is not None:
        with explained(space.folder):
            check_folder(space.folder, kind._kind())
    try:
        yield space
    except BaseException:
        for path in space.checkpoints:  # one that holds no work would only block the next run
            if path.exists() and path.read_bytes().count(b"\n") <= 1:
                path.unlink()
        raise
    for path in space.checkpoints:
        path.unlink(missing_ok=True)
