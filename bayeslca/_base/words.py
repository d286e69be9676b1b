"""Small pieces of the sentences in notices and errors."""

from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 6) -> str:
    """``a, b, c and 4 more``."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def quote(value: object) -> str:
    """A value as a message shows it: text in quotes, and never long."""
    if isinstance(value, str):
        return repr(value if len(value) <= 50 else value[:47] + "...")
    return str(value)


def quoted(values: Iterable[object], most: int = 6) -> str:
    return listing(map(quote, values), most)


def counted(number: int, noun: str) -> str:
    """``1 row``, ``2 classes``."""
    ending = "es" if noun.endswith("s") else "s"
    return f"{number:,} {noun}{'' if number == 1 else ending}"
