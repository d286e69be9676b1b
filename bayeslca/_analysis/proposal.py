"""The data of M1 and M2: a clustering set and a proposed variable, on the same rows."""

from typing import Any

from bayeslca._base.errors import InputError
from bayeslca._data.loading import find_variables, load_table
from bayeslca._data.options import Data, Names, as_list
from bayeslca._data.table import Table


def load_proposal(
    data: Data, clustering: Names | None, proposed: str | int, options: dict[str, Any]
) -> tuple[Table, int]:
    """The table of them all, and the position of the proposed variable in it."""
    if len(as_list(proposed)) != 1:
        raise InputError(f"proposed must name one variable; got {proposed!r}.")
    if clustering is not None and options.get("columns") is not None:
        raise InputError("Name the clustering set in clustering or in columns, not in both.")
    named = options.get("columns") if clustering is None else clustering
    columns = None if named is None else list(dict.fromkeys([*as_list(named), *as_list(proposed)]))
    options = options | {"columns": columns}
    table = load_table(data, **options)
    variable = find_variables(table, proposed, "proposed")[0]
    if len(table.names) == 1:
        raise InputError("The clustering set is empty: name the variables that define the classes.")
    return table, variable
