"""Column names: making them usable, and finding the one that an option means."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import groupby
from typing import Any, NoReturn

from bayeslca._base.errors import InputError
from bayeslca._base.words import quote, quoted
from bayeslca._data.labels import fold, tidy
from bayeslca._data.options import as_list

_ID_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|uuid)|id[ _.-].*|(case|resp|respondent|subject|patient|user|person)_?id"
    r"|row([ _.]?(names?|number|no))?|index|case|respondent|subject|participant|patient"
    r"|unnamed: 0|#)|.*[a-z](ID|Id)"
)


def is_id_name(name: str) -> bool:
    return _ID_NAME.fullmatch(name) is not None


def name_of(label: Any) -> str:
    """A column label as text. The levels of a hierarchical label are joined."""
    return tidy(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))


def distinct_names(labels: Iterable[Any]) -> tuple[list[str], list[str]]:
    """Names with none blank or repeated, and a notice of any repeats."""
    given = [name_of(label) or f"X{place}" for place, label in enumerate(labels, 1)]
    taken, seen, names = set(given), Counter[str](), []
    for name in given:
        seen[name] += 1
        while seen[name] > 1 and f"{name}.{seen[name]}" in taken:
            seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}.{seen[name]}")
    renamed = [new for old, new in zip(given, names, strict=True) if new != old]
    notice = f"Some column names are repeated; the later columns are now {quoted(renamed)}."
    return names, [notice] if renamed else []


class Directory:
    """Finds names as written, or failing that whatever their case and spacing."""

    def __init__(
        self,
        names: Sequence[str],
        noun: str = "column",
        groups: Mapping[str, list[str]] | None = None,
    ) -> None:
        """A name in ``groups`` stands for several."""
        self._groups = {fold(name): members for name, members in (groups or {}).items()}
        self._names = dict.fromkeys(names)
        self._noun = noun
        self._alike: dict[str, list[str]] = {}
        for name in names:
            self._alike.setdefault(fold(name), []).append(name)

    def get(self, wanted: Any) -> str | None:
        name = name_of(wanted)
        if name in self._names:
            return name
        alike = self._alike.get(fold(name), [])
        return alike[0] if len(alike) == 1 else None

    def find(self, wanted: Any, role: str) -> list[str]:
        """The names that the option called ``role`` asks for, each once, in the order asked."""
        return list(
            dict.fromkeys(x for name in as_list(wanted) for x in self._run(name_of(name), role))
        )

    def find_one(self, wanted: Any, role: str) -> str | None:
        found = self.find(wanted, role)
        if len(found) > 1:
            raise InputError(f"The {role} option takes one {self._noun}; got {quoted(found)}.")
        return found[0] if found else None

    def _run(self, name: str, role: str) -> list[str]:
        """``q1..q6`` is all from q1 to q6, unless something has that very name."""
        if found := self._members(name):
            return found
        names = list(self._names)
        ends = [(name[: m.start()], name[m.start() + 2 :]) for m in re.finditer(r"(?=\.\.)", name)]
        for first, last in ends:
            if (before := self._members(first)) and (after := self._members(last)):
                if run := names[names.index(before[0]) : names.index(after[-1]) + 1]:
                    return run
                raise InputError(
                    f"The {role} option names {quote(name)}, but {quote(before[0])} comes after "
                    f"{quote(after[0])}. Write {last}..{first}."
                )
        unknown = (end for pair in ends[:1] for end in pair if end and not self._members(end))
        self._refuse(next(unknown, name), role)

    def _members(self, name: str) -> list[str]:
        found = self.get(name)
        return [found] if found else self._groups.get(fold(name), [])

    def _refuse(self, name: str, role: str) -> NoReturn:
        if nearest := get_close_matches(fold(name), self._alike, n=1):
            advice = f"Did you mean {quote(self._alike[nearest[0]][0])}?"
        else:
            advice = f"The {self._noun}s are {quoted(self._names, 12)}."
        raise InputError(
            f"The {role} option names {quote(name)}, but there is no such {self._noun}. {advice}"
        )


def as_runs(names: Collection[str], order: Sequence[str]) -> list[str]:
    """The shortest way to list some of the columns."""
    runs = [list(run) for wanted, run in groupby(order, names.__contains__) if wanted]
    return [x for run in runs for x in ([f"{run[0]}..{run[-1]}"] if len(run) > 2 else run)]
