"""``bl.report``: write a result's sections as a web page, a Word document or LaTeX."""

from collections.abc import Callable
from functools import cache, partial
from importlib import resources
from os import PathLike
from pathlib import Path

import jinja2

from bayeslca import Evidence, Fit, Selection
from bayeslca._base.errors import InputError, announce
from bayeslca._base.files import Staging, explained
from bayeslca._base.notices import Coded
from bayeslca._base.version import __version__
from bayeslca._questions.common.result import Result
from bayeslca._questions.files import load
from bayeslca._report.contents import sections_of, title_of
from bayeslca._report.manuscript import manuscript_of
from bayeslca._store.folder import Folder, is_report

_NOT_WRITTEN = (".doc", ".odt", ".pdf", ".rtf")  # formats that a user might expect


def report(
    result: Result | Folder, path: str | PathLike[str], *, lower_is_better: bool = False
) -> Path:
    """Write a report on a result: a web page to send on, or the makings of a paper.

    The page is for a reader who is not a statistician. It holds its own pictures and loads nothing.
    A ``.docx`` or ``.tex`` file has the methods, editable tables and figures. None has rows of the
    data in it.

    Parameters
    ----------
    result : result, str or path
        Any result, such as ``bl.select`` or ``bl.fit`` returns, or the path of a saved one.
    path : str or path
        The file to write: Word if it ends in ``.docx``, LaTeX if in ``.tex``, and otherwise HTML.
        LaTeX's figures go beside it. An earlier report is replaced. Any other file is refused, and
        so is a Word or LaTeX report that has been edited.
    lower_is_better : bool, default False
        Give the table of criteria by number of classes the sign that most programs use, and not
        the paper's. Its note says which it has.

    Returns
    -------
    pathlib.Path
        The path that was written.

    Raises
    ------
    InputError
        If ``result`` is no result, or ``path`` is a folder, another file or cannot be written.

    Examples
    --------
    >>> import bayeslca as bl
    >>> selection = bl.select("carcinoma", classes="1-4")
    >>> path = bl.report(selection, "carcinoma.html")  # doctest: +SKIP
    """
    target = Path(path).expanduser()
    if isinstance(result, str | PathLike):
        result = load(result)
    _check_result(result, lower_is_better)
    suffix = target.suffix.lower()
    is_ours: Callable[[Path], bool] = is_report
    if suffix == ".docx":
        from bayeslca._report import word

        is_ours = word.is_untouched
        files = {target: word.word_file(title_of(result), manuscript_of(result, lower_is_better))}
    elif suffix == ".tex":
        from bayeslca._report import latex

        is_ours = latex.is_untouched
        files = latex.latex_files(title_of(result), manuscript_of(result, lower_is_better), target)
    else:
        files = {target: render(result, lower_is_better).encode("utf-8", "backslashreplace")}

    with explained(target), Staging() as staging:
        for file in files:
            _check_replaceable(file, is_ours)
        target.parent.mkdir(parents=True, exist_ok=True)
        for file, content in files.items():
            staging.add(file, partial(Path.write_bytes, data=content))
    if suffix in _NOT_WRITTEN:
        text = f"{target.name} is a web page, whatever its name. For a paper, use .docx or .tex."
        announce([Coded("report-is-html", text)])
    return target


def _check_result(result: object, lower_is_better: bool) -> None:
    if not isinstance(result, Result):
        raise InputError(
            "A report needs a result, such as bl.select or bl.fit returns, or the path of a saved "
            f"one; got {type(result).__name__}."
        )
    if lower_is_better and not isinstance(result, Fit | Selection | Evidence):
        raise InputError(
            "lower_is_better is for the table of criteria, which only a fit, a selection or an "
            "evidence has."
        )


def render(result: Result, lower_is_better: bool = False) -> str:
    """Return the HTML of the report on a result."""
    return _template().render(
        title=title_of(result),
        source=result.data.source,
        sections=sections_of(result, lower_is_better),
        version=__version__,
    )


def _check_replaceable(path: Path, is_ours: Callable[[Path], bool]) -> None:
    """Refuse a path that holds anything but an earlier report."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'report.html'}.")
    if path.exists() and not is_ours(path):
        raise InputError(
            f"Will not replace {path}, which is not a bayeslca report, or has been edited. Choose "
            "another name."
        )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = resources.files("bayeslca._report") / "page.html.j2"
    return environment.from_string(source.read_text("utf-8"))
