"""Delimited text: CSV, TSV and the output of R's write.table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from bayeslca._base.errors import InputError
from bayeslca._base.words import quote
from bayeslca._data.options import ReadOptions
from bayeslca._data.reading.encoding import choose_encoding
from bayeslca._data.reading.grid import read_grid
from bayeslca._data.reading.raw import Reading, Row

_SEPARATORS = "\t;,|"  # in order of preference; spaces are the last resort
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "\\s+": " "}
_SEPARATOR_NAMES |= {"comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_SPACES = re.compile(r"(?<![\s;,|]) +(?![\s;,|])")  # not those that pad another separator
_NOT_A_TABLE = re.compile(r'\s*(\[\s*[\[{]|\{\s*"|<[?!]|<html|<table|%PDF|\{\\rtf)', re.IGNORECASE)


def read_text(content: bytes, options: ReadOptions) -> Reading:
    encoding, notices = choose_encoding(content, options.get("encoding"))
    header = options.get("header")
    sample = "".join(islice(_lines(content, encoding), 200 + (header or 0)))
    if _NOT_A_TABLE.match(sample):
        raise InputError("The file holds JSON or markup, not a table. Export the data as CSV.")
    sep = _given_separator(options.get("sep")) or _detect_separator(sample, header)

    def read(*, strict: bool) -> Reading:
        rows = _rows(_lines(content, encoding), sep, strict=strict)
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


def _regularity(separators: list[int]) -> float:
    """From 0, when no line has a separator, to 2, when all have the same number."""
    frequencies = Counter(filter(None, separators))
    return (frequencies.total() + max(frequencies.values(), default=0)) / len(separators)
