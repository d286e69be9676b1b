"""Fill the template, and write the page."""

from functools import cache
from importlib import resources
from os import PathLike
from pathlib import Path

import jinja2

from bayeslca._base.errors import InputError
from bayeslca._base.files import explained, write_text
from bayeslca._base.version import __version__
from bayeslca._questions.common.result import Result
from bayeslca._questions.files import load
from bayeslca._report.contents import sections_of, title_of
from bayeslca._store.folder import Folder, is_report


def report(result: Result | Folder, path: str | PathLike[str]) -> Path:
    """Write one HTML page about a result, for a reader who is not a statistician.

    The page holds its own pictures, loads nothing, and has no rows of the data in it.

    Parameters
    ----------
    result
        Any result, or the path of a saved one.
    path
        The file to write. An earlier report is replaced; any other file is refused.

    Returns
    -------
    The path written.
    """
    target = Path(path).expanduser()
    _refuse_others(target)
    write_text(target, render(load(result) if isinstance(result, str | PathLike) else result))
    return target


def render(result: Result) -> str:
    """The text of the page."""
    if not isinstance(result, Result):
        raise InputError(
            "A report needs a result, such as bl.select or bl.fit returns, or the path of a saved "
            f"one; got {type(result).__name__}."
        )
    return _template().render(
        title=title_of(result),
        source=result.data.source,
        sections=sections_of(result),
        version=__version__,
    )


def _refuse_others(path: Path) -> None:
    with explained(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as {path / 'report.html'}.")
        if path.exists() and not is_report(path):
            raise InputError(
                f"Will not replace {path}, which is not a bayeslca report. Choose another name."
            )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = resources.files("bayeslca._report") / "page.html.j2"
    return environment.from_string(source.read_text("utf-8"))
