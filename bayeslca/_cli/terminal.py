"""What a command shows: progress and notices on standard error, the result on standard output.

The package reports progress to its logger, and notices as warnings. While a command runs, this
module shows both, and turns a fault in the input into one message and an exit status.
"""

import json
import logging
import shutil
import sys
import textwrap
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

import typer

from bayeslca._base.errors import InputError, Notice
from bayeslca._base.progress import log

if TYPE_CHECKING:
    from rich.status import Status

# Exit statuses.
BAD_INPUT = 2
_INTERRUPTED = 130  # what a shell gives after Ctrl-C

_SECONDS_BETWEEN_LINES = 3  # of progress, when standard error is not a terminal


@contextmanager
def reporting_to_terminal(resumable: bool = False) -> Iterator[None]:
    """Show progress and notices while the work runs, and turn faults into messages.

    ``resumable`` says that the work keeps checkpoints, which an interrupted user is told.
    """
    try:
        with _showing_warnings(), _showing_progress():
            yield
    except InputError as error:
        _say(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        _say("Error: out of memory. Use fewer variables, classes or jobs.")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        _say("Interrupted. The same command resumes from here." if resumable else "Interrupted.")
        raise typer.Exit(_INTERRUPTED) from None


def show_result(result: Any, as_json: bool, details: bool = False) -> None:
    """Print a result. Its text leaves out the notices, which have gone to standard error."""
    from bayeslca._questions.common.display import as_text, summary_with_caveats, unfolded

    if as_json:
        show_json(result.to_dict())
    else:
        blocks = summary_with_caveats(result)
        show_text(as_text(unfolded(blocks) if details else blocks, how_to_unfold="--details"))


def show_json(content: dict[str, Any]) -> None:
    """Print one JSON object on one line."""
    show_text(json.dumps(content))


def show_text(text: str) -> None:
    """Print text, with an escape for any character that standard output cannot encode."""
    _end_live_line()
    encoding = sys.stdout.encoding or "utf-8"
    typer.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def show_file_content(text: str) -> None:
    """Print the text of a file. Redirected, it is UTF-8 with plain line ends on every system."""
    _end_live_line()
    if sys.stdout.isatty():
        show_text(text)
    else:
        typer.echo(text.encode("utf-8", "backslashreplace") + b"\n", nl=False)


def _end_live_line() -> None:
    """Take any live line of progress away. While it is shown, it captures standard output."""
    log.info("")


def _say(text: str) -> None:
    """Write to standard error. In a terminal, a line is broken between its words."""
    if sys.stderr.isatty():
        text = textwrap.fill(
            text, shutil.get_terminal_size().columns, break_on_hyphens=False, break_long_words=False
        )
    print(text, file=sys.stderr, flush=True)


@contextmanager
def _showing_warnings() -> Iterator[None]:
    """Show each distinct warning once, as a plain line."""
    shown: set[str] = set()

    def show(message: Any, category: type[Warning], *_location: Any, **_more: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            kind = "Notice" if category is Notice else "Warning"
            _say(f"{kind}: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = show
        yield


@contextmanager
def _showing_progress() -> Iterator[None]:
    """Show what the package logs, and afterwards leave its logger as it was."""
    with _live_line() if sys.stderr.isatty() else nullcontext() as live_line:
        handler = _ProgressHandler(live_line)
        earlier_level = log.level
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            yield
        finally:
            log.removeHandler(handler)
            log.setLevel(earlier_level)


def _live_line() -> "Status":
    """Return a line with a spinner, whose text can be replaced in place."""
    from rich.console import Console

    return Console(stderr=True).status("Reading the data")


class _ProgressHandler(logging.Handler):
    """Shows progress on a live line in a terminal, and as an occasional plain line elsewhere.

    A logged warning always gets a line of its own. An empty message ends the live line.
    """

    def __init__(self, live_line: "Status | None") -> None:
        super().__init__()
        self._live_line = live_line
        self._last_line_time = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if not record.msg:
            if self._live_line is not None:
                self._live_line.stop()
        elif record.levelno > logging.INFO:
            self._write_line(record)
        elif self._live_line is not None:
            self._live_line.update(record.getMessage())
        elif time.monotonic() - self._last_line_time > _SECONDS_BETWEEN_LINES:
            self._write_line(record)

    def _write_line(self, record: logging.LogRecord) -> None:
        self._last_line_time = time.monotonic()
        _say(record.getMessage())
