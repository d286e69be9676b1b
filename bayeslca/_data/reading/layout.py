"""Where the table is among the rows of a file: what is above it, its header and what is below."""

import re
from collections import Counter
from dataclasses import dataclass
from statistics import median_high

from bayeslca._base.errors import InputError
from bayeslca._base.words import quote
from bayeslca._data.labels import GAPS, STAR, is_number, key, parse
from bayeslca._data.names import is_id_name
from bayeslca._data.nonresponse import means_no_answer
from bayeslca._data.reading.raw import Row
from bayeslca._data.reading.survey_tools import bookkeeping, joined_names, leading_blanks

_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum)\b.{0,20}", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    names: list[str] | None  # None: there is no header. Row names have the name "".
    width: int
    first_line: int  # the data start here
    notices: list[str]
    bookkeeping: int = 0


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(" \t\n\xa0\x1a")


def find_layout(head: list[Row], header: int | None) -> Layout:
    """Work out the layout from the first rows, none of which is blank."""
    start = _skip_titles(head) if header is None else _locate(head, header)
    (line, names), body = head[start], head[start + 1 :]
    notices = []
    if header is None and start:
        notices.append(
            f"Skipped the text above line {line}, starting {_opening(head[0][1])}. If the column "
            "names are elsewhere, give their line in the header option."
        )
    if header == 0 or (header is None and _looks_like_data(names, body)):
        if header is None:
            notices.append(
                f"Line {line} looks like data, so the columns are called X1, X2, ... If it holds "
                f"their names, set the header option to {line}."
            )
        return Layout(None, max(len(cells) for _, cells in head[start:]), line, notices)
    if header is None and all(is_number(parse(name)) for name in _filled(names)):
        notices.append(
            f"Took the numbers on line {line} as column names. If they are data, set the header "
            "option to 0."
        )
    if _lacks_a_name_for_row_names(names, body):
        names = ["", *names]
    extra, leading = _further_headers(body), _second_header(names, body)
    if leading:
        extra, names = 1, joined_names(names, body[0][1])
    for more_line, cells in body[:extra]:
        line = more_line
        notices.append(f"Skipped line {line}, which describes the columns: {_opening(cells)}.")
    return Layout(names, len(names), line + 1, notices, leading)


def find_footer(tail: list[Row], width: int) -> tuple[int, list[str]]:
    """How many of the last rows are notes or totals rather than data, and a notice of them."""
    firsts = Counter(_filled(cells)[0] for _, cells in tail)
    size = 0
    while size < len(tail) - 1 and width > 1:
        cells = tail[-1 - size][1]
        first, *others = _filled(cells)
        note = not others and cells[0].strip() and re.search(r"\w:|\w .+ \w|^[#*(]|^```", first)
        total = _TOTAL.fullmatch(first) and all(is_number(parse(cell)) for cell in others)
        if firsts[first] > 1 or not (note or total):
            break
        size += 1
    if not size:
        return 0, []
    line, cells = tail[-size]
    return size, [f"Skipped the notes or totals from line {line:,} on: {_opening(cells)}."]


def _filled(cells: list[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip())]


def _opening(cells: list[str]) -> str:
    return quote(" ".join(_filled(cells)))


def _locate(head: list[Row], header: int) -> int:
    for place, (line, _) in enumerate(head):
        if header in (0, line):
            return place
    raise InputError(
        f"The header option is {header}, but that line of the file is blank or absent."
    )


def _skip_titles(head: list[Row]) -> int:
    """The place of the first row that belongs to the table."""
    if _second_header(head[0][1], head[1:]):
        return 0
    usual = median_high(len(_filled(cells)) for _, cells in head)
    width = median_high(len(cells) for _, cells in head)
    for place, (_, cells) in enumerate(head[:-1][:30]):
        filled, below = len(_filled(cells)), head[place + 1 :]
        sparse = filled < usual / 2 or (filled == 1 < usual and cells[0].strip())
        comment = cells[0].startswith("#") and (len(cells) != width or filled < usual)
        misfit = len(cells) != width or filled < usual
        if not (sparse or comment or (misfit and _header_follows(below, filled, width))):
            return place
    return 0


def _header_follows(rows: list[Row], filled: int, width: int) -> bool:
    """Whether one of the next few rows makes a better header than one with ``filled`` cells."""
    for place, (_, cells) in enumerate(rows[:5]):
        names, below = _filled(cells), rows[place + 1 :]
        if len(names) >= width - 1 and len(cells) <= width:
            words = all(isinstance(parse(name), str) for name in names)
            fresh = len(below) > 4 and not any(_recurring(cells, below))
            return words and fresh and len(set(names)) == len(names) != filled
    return False


def _recurring(cells: list[str], body: list[Row]) -> list[bool]:
    """For each filled cell, whether it comes again among other values of its column."""
    others = [row for _, row in body if row != cells]
    recurs = []
    for place, cell in enumerate(cells[:100]):
        if cell.strip():
            column = {
                key(parse(text)) for text in {row[place] for row in others if place < len(row)}
            }
            recurs.append(key(parse(cell)) in column and len(column - GAPS) > 1)
    return recurs


def _looks_like_data(cells: list[str], body: list[Row]) -> bool:
    values = [parse(cell) for cell in _filled(cells)]
    answers = [value for value in values if key(value) not in GAPS and value != STAR]
    if not any(isinstance(value, str) for value in answers):
        if len(set(answers)) < len(values):
            return True
        if len(values) > 2 and values in [list(range(n, n + len(values))) for n in (0, 1)]:
            return False
    recurs = _recurring(cells, body)
    return sum(recurs) > len(recurs) / 2


def _lacks_a_name_for_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table gives each row one cell more than the header, and that cell is unique."""
    longer = [cells for _, cells in body if len(cells) == len(names) + 1]
    if len(longer) <= len(body) / 2 or not any(cells[-1].strip() for cells in longer):
        return False
    firsts, seconds = (len({cells[place] for cells in longer}) for place in (0, 1))
    return firsts == len(longer) and not (is_id_name(names[0]) and seconds < firsts / 2)


def _further_headers(body: list[Row]) -> int:
    """How many rows under the header hold question texts or units, as survey tools write."""
    for place, (_, cells) in enumerate(body[:2]):
        if cells[0].startswith('{"ImportId"'):
            return place + 1
    if len(body) < 10:
        return 0
    first, *rest = (cells[:100] for _, cells in body[:30])
    over_numbers = [
        parse(cell)
        for cell, *column in zip(first, *rest, strict=False)
        if all(is_number(value) or key(value) in GAPS for value in map(parse, set(column)))
    ]
    words = [value for value in over_numbers if isinstance(value, str) and key(value) not in GAPS]
    questions = len(set(first)) > len(first) / 2 and _is_foreign(first, body[1:])
    return int(questions or len(words) > max(1, len(over_numbers) / 2))


def _second_header(names: list[str], body: list[Row]) -> int:
    """The number of bookkeeping columns, if the next row is a header that is blank over them."""
    leading = leading_blanks(body[0][1], [cells for _, cells in body[1:]]) if body else 0
    if not leading or len(_filled(names[:leading])) < leading:
        return 0
    return leading if bookkeeping(names) or _is_foreign(body[0][1], body[1:]) else 0


def _is_foreign(cells: list[str], body: list[Row]) -> bool:
    """Whether, in every column of a few repeated answers, this row has words that no other has."""
    novel = []
    for cell, *column in zip(cells[:100], *(row for _, row in body), strict=False):
        answers = {key(parse(text)) for text in column} - GAPS
        if 1 < len(answers) <= len(column) / 4 and key(value := parse(cell)) not in GAPS:
            novel.append(
                isinstance(value, str) and key(value) not in answers and not means_no_answer(value)
            )
    return len(novel) > 2 and all(novel)
