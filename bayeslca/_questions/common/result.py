"""The base class of results, with what they all can do: print, save and describe their data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from bayeslca._base.files import Writer
from bayeslca._base.notices import code_of
from bayeslca._data.coding.table import Table, Term
from bayeslca._data.labels import Label
from bayeslca._questions.common.display import (
    Printout,
    all_notices,
    all_tables,
    as_html,
    as_text,
    attachments,
    facts,
    notice_facts,
    plain,
    unfolded,
    with_notices,
)
from bayeslca._store.codec import document_of
from bayeslca._store.folder import Folder, write_folder
from bayeslca._store.spreadsheets import write_csv


@dataclass(frozen=True)
class Description:
    """The data that a result came from, as its ``data`` describes them.

    Attributes
    ----------
    source : str or None
        The name of the file or built-in data set, if there was one.
    categories : dict of str to tuple
        The categories of each variable, with the variables in file order.
    meanings : dict of str to str
        What each variable records: its label in the file, or a built-in description.
    covariates : list of str
        The covariates that were fitted together with the classes.
    missing : str
        The rule for missing answers: ``"drop"``, ``"category"`` or ``"mar"``.
    n_given : int
        The number of observations before any were dropped.
    value_labels : dict of str to tuple of str
        Words for the categories of the variables that are coded. Printing and plots use them.
    ordinal : list of str
        The ordinal variables.
    dependent : list of list of str
        The locally dependent pairs, each of which has a direct effect.
    design : dict of str to str
        The columns of a survey design, by the names of their options.
    effective_rows : float
        The sample size that BIC uses. Under survey weights it is Kish's effective size.
    group : str or None
        The column of known groups.
    outcomes : list of str
        The columns that are compared across the classes.
    two_step : list of str
        The covariates of a second step.
    class_names : list of str
        The names of the classes, if they were given any.
    group_model : str
        The model of the groups that is reported: ``"shared"``, ``"invariant"`` or ``"free"``.
    recoded : list of str
        The columns that ``recode`` or ``fill`` applied to.
    dependent_in : list of str
        For each of the ``dependent`` pairs, the one class that has its direct effect, or ``"all"``.
    """

    source: str | None
    categories: dict[str, tuple[Label, ...]]
    meanings: dict[str, str]
    covariates: list[str]
    missing: str
    n_given: int
    value_labels: dict[str, tuple[str, ...]]
    ordinal: list[str]
    dependent: list[list[str]]
    design: dict[str, str]
    effective_rows: float
    group: str | None
    outcomes: list[str]
    two_step: list[str]
    class_names: list[str]
    group_model: str = "shared"
    recoded: list[str] = field(default_factory=list)
    dependent_in: list[str] = field(default_factory=list)


class Result:
    """The base class of results.

    Each result is a dataclass of plain values, which are what is saved. Its data frames are
    computed from those values on request, so a loaded result can do all that a new one can.
    """

    _table: Table
    notices: tuple[str, ...]

    @property
    def n_rows(self) -> int:
        """Return the number of observations used."""
        return self._table.n_rows

    @property
    def notice_codes(self) -> list[str]:
        """Return the stable code of each of ``notices``, in the same order."""
        return [code_of(notice) for notice in self.notices]

    @property
    def data(self) -> Description:
        """Return what is known of the data: their source, variables and categories."""
        return _describe(self._table)

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options that the result was computed with, defaults included."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """Return the main figures as plain JSON values.

        Returns
        -------
        dict
            What the command line prints with ``--json``. It always has ``n_rows``, ``notices`` and
            ``notice_codes``. A number that is missing or infinite is None.
        """
        sizes: dict[str, float] = {"n_rows": self.n_rows}
        if self._table.survey:
            sizes["effective_rows"] = self._table.effective_rows
        return dict(plain({**sizes, **facts(self), **notice_facts(all_notices(self))}))

    def save(self, folder: Folder) -> Path:
        """Write ``result.json``, which ``bl.load`` reads back whole, and the tables as CSV.

        The JSON holds the coded rows, so share it as you would share the data.

        Parameters
        ----------
        folder : str or path
            Where to write. It is made if need be. An earlier result of the same kind is replaced,
            and other files are left alone.

        Returns
        -------
        Path
            The folder.
        """
        return save(self, Path(folder).expanduser(), {})

    def details(self) -> object:
        """Return all that there is to print, with nothing folded away.

        Returns
        -------
        object
            It prints as text, or as tables in a notebook.
        """
        return Printout(unfolded(with_notices(self)))

    def __repr__(self) -> str:
        return as_text(with_notices(self))

    def _repr_html_(self) -> str:
        return as_html(with_notices(self))


def save(result: Result, folder: Path, other_files: Mapping[str, Writer]) -> Path:
    """Write a result, its tables, its attachments and any other files; return the folder."""
    files = {f"{stem}.csv": partial(write_csv, frame) for stem, frame in all_tables(result).items()}
    document = document_of(result, result.to_dict())
    all_files: dict[str, Writer] = {**files, **attachments(result), **other_files}
    write_folder(folder, document, all_files, result.data.source)
    return folder


def covariates_of(terms: Iterable[Term]) -> list[str]:
    """Return the covariates of some terms, each once. A categorical one has several terms."""
    return list(dict.fromkeys(term.covariate for term in terms))


def _describe(table: Table) -> Description:
    value_labels = {
        name: labels for name, labels in table.value_labels.items() if name in table.names
    }
    recoded = [
        name
        for name, recoding in table.recodings.items()
        if recoding.rules or recoding.fill is not None
    ]
    return Description(
        source=table.source,
        categories=dict(zip(table.names, table.categories, strict=True)),
        meanings=table.meanings,
        covariates=covariates_of(table.terms),
        missing=table.missing,
        n_given=int(table.counts.sum()),
        value_labels=value_labels,
        ordinal=table.names_of(table.structure.ordinal),
        dependent=table.pairs,
        design=dict(table.survey.columns) if table.survey else {},
        effective_rows=table.effective_rows,
        group=table.group.name if table.group else None,
        outcomes=[outcome.name for outcome in table.outcomes],
        two_step=covariates_of(table.two_step.terms) if table.two_step else [],
        class_names=list(table.class_names),
        group_model=table.group_model,
        recoded=recoded,
        dependent_in=[table.class_of_pair(pair) for pair in table.structure.pairs],
    )
