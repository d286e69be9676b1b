"""Write a report as a LaTeX document, with each figure in a PDF file beside it."""

import hashlib
import os
import re
from importlib import resources
from pathlib import Path

import jinja2
from pylatexenc.latexencode import unicode_to_latex

from bayeslca._report.blocks import Cell, Grid, Picture, Section
from bayeslca._report.layout import PADDING, lines_of, picture_width, plain_text, table_layout
from bayeslca._report.pictures import CREATOR

# Latin and Greek letters, punctuation and mathematics have commands that pdfLaTeX knows. Other
# scripts are left as they are, for LuaLaTeX or XeLaTeX.
_HAS_A_COMMAND = re.compile(r"[\u0020-\u03ff\u1e00-\u22ff]+")
_INSIDE_LIGATURE = re.compile("(?<=[-`',])(?=[-`',])|(?<=[!?])(?=`)")


def latex_files(title: str, sections: list[Section], path: Path) -> dict[Path, bytes]:
    """Return the bytes of the document at this path, and of its figures."""
    pictures = [x for section in sections for x in section.blocks if isinstance(x, Picture)]
    stem = re.sub("[^A-Za-z0-9-]", "-", path.stem)  # LaTeX reads some other characters as markup
    if stem != path.stem:  # two names may now be alike
        stem += f"-{hashlib.sha256(os.fsencode(path.stem)).hexdigest()[:6]}"
    names = {picture: f"{stem}-figure-{k}.pdf" for k, picture in enumerate(pictures, 1)}
    body = _template().render(
        title=title,
        sections=sections,
        escaped=escaped,
        cell=_cell,
        layout=table_layout,
        columns=_columns,
        width=picture_width,
        file_of=names.get,
    )
    figures = {path.with_name(name): picture.draw("pdf") for picture, name in names.items()}
    return figures | {path: f"{_signature(body)}\n{body}\n".encode()}


def is_untouched(path: Path) -> bool:
    """Return whether a file is a document or a figure of ours that nobody has edited since."""
    content = path.read_bytes()
    if path.suffix == ".pdf":
        return f"/Creator ({CREATOR})".encode() in content
    first_line, _, body = content.decode(errors="replace").partition("\n")
    return first_line == _signature(body.removesuffix("\n"))


def escaped(text: str) -> str:
    """Return LaTeX that prints this text as it is written. A long name may break at a "_"."""
    pieces = [
        _HAS_A_COMMAND.sub(lambda run: unicode_to_latex(run[0], unknown_char_warning=False), piece)
        for piece in _INSIDE_LIGATURE.split(plain_text(text))
    ]
    return "{}".join(pieces).replace(r"\_", r"\_\allowbreak{}")


def _signature(body: str) -> str:
    return f"% bayeslca report {hashlib.sha256(body.encode()).hexdigest()}"


def _cell(cell: Cell) -> str:
    """The braces keep a label such as "[a]" from being read as an option of what comes before."""
    lines = [line for line in (*lines_of(cell), cell.note) if line]
    return r"\\".join(f"{{{escaped(line)}}}" for line in lines)


def _columns(grid: Grid) -> str:
    _, widths, numeric = table_layout(grid)
    return "".join(
        f"{'R' if is_numeric else 'L'}{{{width - PADDING:.3f}in}}"
        for width, is_numeric in zip(widths, numeric, strict=True)
    )


def _template() -> jinja2.Template:
    """Jinja's usual delimiters are LaTeX's own braces, so this template has others."""
    environment = jinja2.Environment(
        "<%", "%>", "<<", ">>", "<#", "#>", undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    source = resources.files("bayeslca._report") / "paper.tex.j2"
    return environment.from_string(source.read_text("utf-8"))
