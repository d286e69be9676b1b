"""``bl.inspect``."""

from typing import Unpack

import pandas as pd

from bayeslca._base.errors import InputError, announce
from bayeslca._data.cleaning.clean import clean
from bayeslca._data.cleaning.columns import cells_of, column_of
from bayeslca._data.cleaning.counts import read_counts
from bayeslca._data.cleaning.roles import assign_roles
from bayeslca._data.cleaning.screening import FEW, screen
from bayeslca._data.coding.code import code
from bayeslca._data.coding.dependent import with_dependent
from bayeslca._data.limits import MAX_CATEGORIES
from bayeslca._data.options import Data, DataOptions
from bayeslca._data.pipeline import check_data_options, open_columns
from bayeslca._questions.inspect.result import Inspection


def inspect(data: Data, **options: Unpack[DataOptions]) -> Inspection:
    """Show what is understood of each column, under the options for columns, gaps and files.

    Data that a fit would refuse are shown all the same, with the refusal as the last notice.
    """
    missing = check_data_options(options)
    source = open_columns(data, options)
    roles = assign_roles(source, options)
    counts = read_counts(cells_of(source, roles.counts)) if roles.counts else None
    variables, flawed = screen(source, roles, counts, missing)
    reasons = {name: flaw.value[0] for flaw, names in flawed.items() for name in names}
    parts = {roles.counts: "counts", roles.truth: "truth"}
    parts.update(dict.fromkeys([*roles.covariates, *roles.two_step], "covariate"))
    parts |= {name: role for role, name in roles.design.items()} | {roles.group: "group"}
    parts.update(dict.fromkeys(roles.outcomes, "outcome"))
    try:
        table = code(clean(source, options, missing), missing, source)
        table = with_dependent(table, options.get("dependent"))
        names, used, notices = table.names, table.n_rows, table.notices
        parts[table.id_name] = "id"
        reasons |= {
            c.name: "only one answer in the rows used" for c in variables if c.name not in names
        }
    except InputError as refusal:
        names, used = tuple(column.name for column in variables), 0
        notices = (*source.notices, f"A fit would be refused. {refusal}")
    parts |= dict.fromkeys(names, "variable")

    rows = []
    for name in source.names:
        column = column_of(source, name).seen_in(counts)
        role = parts.get(name, "left out" if name in reasons else "excluded")
        listed = role not in ("id", "counts") and len(column.labels) <= (
            MAX_CATEGORIES if role == "variable" else FEW
        )
        words = source.reading.labels.get(name, {})
        labels = [f"{x} = {words[x]}" if x in words else x for x in column.labels]
        tallies = dict(zip(labels, column.tally(counts).tolist(), strict=True)) if listed else {}
        gaps = int(column.gaps.sum() if counts is None else counts[column.gaps].sum())
        reason = reasons[name] if role == "left out" else None
        rows.append((role, reason, len(labels), gaps, tallies))
    index = pd.Index(source.names, name="name")
    columns = pd.DataFrame(rows, index, ["role", "reason", "distinct", "gaps", "categories"])
    announce(notices)
    return Inspection(
        columns, source.n_rows if counts is None else int(counts.sum()), used, notices
    )
