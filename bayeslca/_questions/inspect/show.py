"""An inspection as text."""

import pandas as pd

from bayeslca._base.words import counted, listing
from bayeslca._questions.common.display import Block, Titled, summary
from bayeslca._questions.inspect.result import Inspection


@summary.register
def _summary(result: Inspection) -> list[Block]:
    columns = result.columns
    holds = [
        listing((f"{label} ({count:,})" for label, count in row.categories.items()), 12)
        or counted(row.distinct, "different value")
        for row in columns.itertuples()
    ]
    roles = [
        f"{row.role}: {row.reason}" if row.role == "left out" else row.role
        for row in columns.itertuples()
    ]
    shown = pd.DataFrame({"role": roles, "gaps": columns["gaps"], "holds": holds}, columns.index)
    for name in ("role", "holds"):  # pandas aligns text to the right
        shown[name] = shown[name].str.ljust(shown[name].str.len().max())
        shown = shown.rename(columns={name: name.ljust(len(shown[name].iloc[0]))})
    return [
        f"{counted(result.n_given, 'row')} and {counted(len(columns), 'column')}. A fit would use "
        f"{result.n_rows:,} of the rows and {counted(roles.count('variable'), 'variable')}.",
        Titled("Columns, with the count of each answer", shown, most_rows=None),
    ]
