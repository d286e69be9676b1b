"""What every result can do: print itself, become JSON and be saved."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayeslca._analysis.display import Block, as_html, as_text
from bayeslca._analysis.storage import Folder, write_csv, write_folder
from bayeslca._base.codec import encode, plain
from bayeslca._base.files import Writer
from bayeslca._data.table import Table


class Result(ABC):
    """A dataclass of plain values, arrays and other such dataclasses: its fields are what is saved.

    Frames are derived from the fields, so that a loaded result is whole.
    """

    _table: Table
    notices: tuple[str, ...]

    @abstractmethod
    def _summary(self) -> list[Block]:
        """What printing shows, the finding first."""

    @abstractmethod
    def _facts(self) -> dict[str, Any]:
        """The keys of ``to_dict`` beyond those that all results have."""

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """The tables that ``save`` writes as CSV, by file stem. A named index is written too."""

    def _attachments(self) -> dict[str, Writer]:
        """Other files that ``save`` writes: a function that writes to a path, by file name."""
        return {}

    @property
    def n_rows(self) -> int:
        """The number of observations used."""
        return self._table.n_rows

    def to_dict(self) -> dict[str, Any]:
        """The main figures as plain JSON values: what ``--json`` prints."""
        facts: dict[str, Any] = plain(
            {"n_rows": self.n_rows, **self._facts(), "notices": self._all_notices()}
        )
        return facts

    def save(self, folder: Folder) -> Path:
        """Write ``result.json``, which ``bl.load`` reads back whole, and the tables as CSV.

        The JSON holds the coded rows, so share it as you would share the data. Returns the folder.
        """
        return self._save(Path(folder).expanduser(), {})

    def _save(self, folder: Path, more: Mapping[str, Writer]) -> Path:
        document = {
            "kind": self._kind(),
            "data_sha256": self._table.fingerprint,
            "summary": self.to_dict(),
            "result": encode(self),
        }
        tables = {
            f"{stem}.csv": partial(write_csv, frame) for stem, frame in self._tables().items()
        }
        write_folder(
            folder, document, {**tables, **self._attachments(), **more}, self._table.source
        )
        return folder

    @classmethod
    def _kind(cls) -> str:
        return cls.__name__.lower()

    def _parts(self) -> list["Result"]:
        """Results that were computed from this one, and are kept with it."""
        return []

    def _all_notices(self) -> list[str]:
        inherited = [notice for part in self._parts() for notice in part._all_notices()]
        return list(dict.fromkeys([*self.notices, *inherited]))

    def _blocks(self) -> list[Block]:
        return [*self._summary(), *(f"Notice: {notice}" for notice in self._all_notices())]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
