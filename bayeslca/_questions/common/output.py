"""The output folder of a long run: checkpoints while it goes, and the result when it ends."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from bayeslca._base.files import Writer
from bayeslca._base.journal import FileJournal, Journal
from bayeslca._base.version import __version__
from bayeslca._data.coding.table import Table
from bayeslca._questions.common.result import Result, save
from bayeslca._store.codec import fingerprint, kind_of
from bayeslca._store.folder import Folder, claimed


@dataclass(frozen=True)
class Workspace:
    """With no folder, nothing is kept."""

    folder: Path | None
    checkpoints: list[Path] = field(default_factory=list)
    saves: bool = True

    def journal(self, stage: str, table: Table, *settings: Any) -> Journal:
        """The checkpoint of one stage. It is refused if it was made from anything else."""
        if self.folder is None:
            return Journal()
        run: dict[str, Any] = {"version": __version__, "data": fingerprint(table)}
        run |= {"ordinal or dependent variables": asdict(table.structure)}
        for group in settings:
            run |= asdict(group)
        path = self.folder / f"checkpoint-{stage}.jsonl"
        journal = FileJournal(path, run)
        self.checkpoints.append(path)
        return journal

    def keep(self, result: Result, more: Mapping[str, Writer] | None = None) -> None:
        if self.folder is not None and self.saves:
            save(result, self.folder, more or {})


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
    if out is None:
        yield Workspace(None)
        return
    space = Workspace(folder := Path(out).expanduser())
    with claimed(folder, kind_of(kind)):
        try:
            yield space
        except BaseException:
            for path in space.checkpoints:  # one that holds no work would only block the next run
                if path.exists() and path.read_bytes().count(b"\n") <= 1:
                    path.unlink()
            raise
        for path in space.checkpoints:
            path.unlink(missing_ok=True)
