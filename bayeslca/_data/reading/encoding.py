"""Which encoding a text file is in."""

import codecs
import re

from bayeslca._base.errors import InputError
from bayeslca._base.words import quote

_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_USUAL = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949", "cp874"]
_BLOCK = 2**22


def choose_encoding(content: bytes, given: str | None) -> tuple[str, list[str]]:
    """An encoding that decodes all of the content, and a notice if it is a guess."""
    stated = _known(given) if given else _marked(content)
    if stated is not None:
        if (line := _first_bad_line(content, stated)) is not None:
            raise InputError(
                f"Line {line:,} of the file is not valid {stated}. Name the right encoding in the "
                "encoding option, or save the file as UTF-8."
            )
        return stated, []
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", content[:4096])) > len(content[:4096]) / 50:
        raise InputError(
            "The file is neither text nor a known data format. Export the data as CSV, or use "
            "Excel, SPSS, Stata, SAS, jamovi, Parquet or RDS."
        )
    if (line := _first_bad_line(content, "utf-8")) is None:
        return "utf-8", []
    if _is_mostly_utf8(content):
        raise InputError(
            f"The file is UTF-8, but line {line:,} has a character in another encoding. Retype "
            "it and save the file as UTF-8."
        )
    return _guess(content)


def _known(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"The encoding {quote(encoding)} is unknown. Usual ones are utf-8, utf-16 and cp1252."
        ) from None
    return encoding


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, point to."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > 10 * min(even, odd) + min(len(content), 4096) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _first_bad_line(content: bytes, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for start in range(0, len(content), _BLOCK):
        block = content[start : start + _BLOCK]
        try:
            line += decoder.decode(block, final=start + _BLOCK >= len(content)).count("\n")
        except UnicodeError as error:
            return line + block[: getattr(error, "start", 0)].count(b"\n")
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    text = b" ".join(_words_beyond_ascii(content)).decode(errors="replace")
    return sum(not letter.isascii() for letter in text) > 3 * text.count("\ufffd")


def _guess(content: bytes) -> tuple[str, list[str]]:
    """A legacy code page. A wrong guess garbles labels, but keeps different labels different."""
    words = _words_beyond_ascii(content)
    candidates = ["cp1252", "mac-roman"]
    if not _look_western(words):
        from charset_normalizer import from_bytes

        matches = from_bytes(b" ".join(words), cp_isolation=_USUAL)
        candidates = [match.encoding for match in matches] + candidates
    encoding = next(name for name in candidates if _first_bad_line(content, name) is None)
    example = quote(words[0].decode(encoding, errors="replace"))
    return encoding, [
        f"The file is not UTF-8, and was read as {encoding}. If {example} looks wrong, name the "
        "right encoding in the encoding option."
    ]


def _words_beyond_ascii(content: bytes) -> list[bytes]:
    start = next(re.finditer(rb"[\x80-\xff]", content)).start()
    words = re.findall(rb"[@-~\x80-\xff]+", content[max(0, start - 40) : start + 2**16])
    return [word for word in dict.fromkeys(words) if not word.isascii()]


def _look_western(words: list[bytes]) -> bool:
    """In the Latin alphabet, accented letters are the few among plain ones."""
    letters = b"".join(words)
    return sum(letter > 127 for letter in letters) < 0.6 * len(letters) or len(letters) < 4
