"""Text: CSV, TSV, the output of R's write.table, fixed widths and ARFF."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from bayeslca._base.errors import InputError
from bayeslca._base.words import quote
from bayeslca._data.labels import GAPS, is_number, key, parse
from bayeslca._data.options import ReadOptions
from bayeslca._data.reading.arff import is_arff, read_arff
from bayeslca._data.reading.encoding import choose_encoding
from bayeslca._data.reading.fixed_width import (
    aligned_fields,
    fixed_rows,
    given_fields,
    packed_fields,
)
from bayeslca._data.reading.grid import read_grid
from bayeslca._data.reading.raw import Reading, Row

_SEPARATORS = "\t;,|"  # in order of preference; spaces are the last resort
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "\\s+": " "}
_SEPARATOR_NAMES |= {"comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_SPACES = re.compile(r"(?<![\s;,|]) +(?![\s;,|])")  # not those that pad another separator
_ANY = re.compile(r"[ \t]*[,;|][ \t]*|[ \t]+")
_NOT_A_TABLE = re.compile(r'\s*(\[\s*[\[{]|\{\s*"|<[?!]|<html|<table|%PDF|\{\\rtf)', re.IGNORECASE)


def read_text(content: bytes, options: ReadOptions) -> Reading:
    encoding, notices = choose_encoding(content, options.get("encoding"))
    header = options.get("header")
    sample = "".join(islice(_lines(content, encoding), 200 + (header or 0)))
    if is_arff(_lines(content, encoding)):
        return replace(read_arff(_lines(content, encoding)), notices=notices)
    if _NOT_A_TABLE.match(sample):
        raise InputError("The file holds JSON or markup, not a table. Export the data as CSV.")
    given = _given_separator(options.get("sep"))
    sep, mixed = given or _detect_separator(sample, header), False
    lines = [line for line in sample.splitlines()[(header or 1) - 1 :] if line.strip()] or [""]
    fields = []
    if (widths := options.get("widths")) is not None:
        fields = given_fields(widths)
    elif given is None and (fields := packed_fields(lines)):
        header = header or 0
        notices.append(
            f"Read each of the {len(fields)} characters of a line as one answer. If some fields "
            "are wider, give their sizes in the widths option, such as 3,20x1."
        )
    elif given is None and (mixed := _is_mixed(lines, sep)):
        sep = " "
        notices.append("The file mixes its separators. Each of them was taken to end a cell.")
    elif sep == " " and (fields := aligned_fields(lines)):
        notices.append("Read the columns by their places in the line, and blank cells as gaps.")

    def read(*, strict: bool) -> Reading:
        text = _lines(content, encoding)
        if fields:
            return read_grid(fixed_rows(text, fields), header)
        rows = _rows(map(partial(_ANY.sub, " "), text) if mixed else text, sep, strict=strict)
        return read_grid(rows, header, decimal_comma=sep != ",", ragged=sep != " ")

    try:
        reading = read(strict=True)
    except csv.Error:  # text beside a closing quote is harmless, unless it hides an open one
        reading = read(strict=False)
    reading.notices[:0] = notices
    return reading


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding)
    yield lines.readline().lstrip("\ufeff")
    yield from lines


def _rows(lines: Iterator[str], sep: str, *, strict: bool) -> Iterator[Row]:
    if sep == " ":  # any run of spaces; R writes a quote inside quotes as \"
        lines = (line.strip().replace('\\"', '""') + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if not strict and any("\n" in cell for cell in cells):
                raise csv.Error
            if line > 1 or not (cells and cells[0].lower().startswith("sep=")):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise
        raise InputError(
            f"A quote that opens on line {line:,} of the file is not closed. Close it or remove it."
        ) from None


def _given_separator(sep: str | None) -> str | None:
    if sep is None:
        return None
    sep = _SEPARATOR_NAMES.get(str(sep).lower(), str(sep))
    if len(sep) != 1 or sep in '"\r\n':
        raise InputError(f"The sep option takes one character, 'tab' or 'space'; got {quote(sep)}.")
    return sep


def _detect_separator(sample: str, header: int | None) -> str:
    """The separator that the most lines have, and then that they have equally often."""
    if hint := _EXCEL_HINT.match(sample):
        return hint[1]
    table = sample.split("\n", (header or 1) - 1)[-1].replace('\\"', '""')
    lines = [line for line in _QUOTED.sub("x", table).split("\n") if line.strip()] or [""]
    lines = [line for line in lines if not line.startswith("#")] or lines
    scores = {sep: _regularity([line.count(sep) for line in lines]) for sep in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    spaces = [len(_SPACES.findall(line.strip())) for line in lines]
    # Titles and labels hold spaces too, so only a perfect grid of them beats a real separator.
    grid = scores[best] < 2 and min(spaces) == max(spaces) > 1
    if grid or (scores[best] <= 1 and _regularity(spaces) >= 1.5):
        return " "
    return best if scores[best] else ","


def _is_mixed(lines: list[str], sep: str) -> bool:
    """Whether all the separators together make a full grid of answers, where one alone does not."""
    rows = [_ANY.split(line.strip()) for line in lines]
    counts = {len(line.split(None if sep == " " else sep)) for line in lines}
    marks = set("".join(lines)) & set(_SEPARATORS)
    if (
        len(rows) < 5
        or len(set(map(len, rows))) > 1
        or not all(map(all, rows))
        or '"' in "".join(lines)
    ):
        return False
    if counts == {len(rows[0])} or not marks:
        return sep == " " and "\t" in marks
    columns = [set(column) for column in zip(*rows[1:], strict=True)]
    values = set().union(*columns)
    numbers = all(is_number(x) or key(x) in GAPS for x in map(parse, values))
    one_scale = min(map(len, columns)) > 1 and len(values) <= 1.5 * max(map(len, columns))
    decimal_commas = "," in marks and sep != "," and is_number(parse(rows[0][0]))
    return len(counts) > 1 or ((numbers or one_scale) and not decimal_commas)


def _regularity(separators: list[int]) -> float:
    """From 0, when no line has a separator, to 2, when all have the same number."""
    frequencies = Counter(filter(None, separators))
    return (frequencies.total() + max(frequencies.values(), default=0)) / len(separators)
