"""Write a report as a Word document, whose tables and text can be edited."""

import hashlib
import io
import zipfile
from pathlib import Path
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from bayeslca._report.blocks import Cell, Grid, Picture, Section
from bayeslca._report.layout import (
    PADDING,
    TEXT_INCHES,
    lines_of,
    picture_width,
    plain_text,
    table_layout,
)

_FONT = "Times New Roman"
_STYLE_SIZES = {"Normal": 11, "Caption": 10, "Heading 1": 16, "Heading 2": 13}  # points
_NOTE_SIZE = 9
_A4 = 8.27, 11.69  # inches
_TWIPS_PER_INCH = 1440
_LONGEST_KEPT_WHOLE = 16  # rows of a table that is not split between pages


def word_file(title: str, sections: list[Section]) -> bytes:
    """Return the bytes of the document."""
    document = docx.Document()
    _set_styles(document)
    document.add_heading(plain_text(title), level=1)
    for section in sections:
        document.add_heading(section.title, level=2)
        for block in section.blocks:
            if isinstance(block, str):
                document.add_paragraph(plain_text(block))
            elif isinstance(block, Grid):
                _add_table(document, block)
            elif isinstance(block, Picture):
                _add_picture(document, block)
            else:
                for item in block.items:
                    document.add_paragraph(plain_text(item), "List Bullet")
    properties = document.core_properties
    properties.title, properties.author, properties.comments = plain_text(title), "", ""
    properties.identifier = _signature(_saved(document))
    return _saved(document)


def is_untouched(path: Path) -> bool:
    """Return whether a file is a document of ours that nobody has edited since."""
    content = path.read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _signature(content).encode() in archive.read("docProps/core.xml")
    except (zipfile.BadZipFile, KeyError):
        return False


def _saved(document: Any) -> bytes:
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _signature(content: bytes) -> str:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return f"bayeslca report {hashlib.sha256(archive.read('word/document.xml')).hexdigest()}"


def _set_styles(document: Any) -> None:
    page = document.sections[0]
    page.page_width, page.page_height = map(Inches, _A4)
    page.left_margin = page.right_margin = Inches((_A4[0] - TEXT_INCHES) / 2)
    for name, size in _STYLE_SIZES.items():
        font = document.styles[name].font
        for themed in font.element.xpath(".//w:rFonts"):  # the theme's font would override ours
            themed.getparent().remove(themed)
        font.name, font.size, font.color.rgb = _FONT, Pt(size), RGBColor(0, 0, 0)


def _add_picture(document: Any, picture: Picture) -> None:
    document.add_picture(io.BytesIO(picture.draw("png")), width=Inches(picture_width(picture)))
    document.paragraphs[-1].paragraph_format.keep_with_next = True
    document.add_paragraph(plain_text(picture.caption), "Caption")


def _add_table(document: Any, grid: Grid) -> None:
    """Add a table in the style of journals: rules above and below, and under its headings."""
    caption = document.add_paragraph(plain_text(grid.caption), "Caption").paragraph_format
    caption.keep_with_next, caption.space_before, caption.space_after = True, Pt(12), Pt(4)
    size, widths, numeric = table_layout(grid)
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(width)
    _set_padding(table)

    rows = [[Cell(heading) for heading in grid.headings], *grid.rows]
    for number, cells in enumerate(rows):
        row = table.add_row()
        is_heading, is_last = number == 0, number == len(rows) - 1
        flags = ["w:cantSplit", "w:tblHeader"] if is_heading else ["w:cantSplit"]
        row._tr.get_or_add_trPr().extend(map(OxmlElement, flags))  # noqa: SLF001 (see _rule)
        for box, cell, is_numeric in zip(row.cells, cells, numeric, strict=True):
            paragraph = _fill(box, cell, size, bold=is_heading)
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_numeric else None
            keeps = is_heading or is_last or len(rows) <= _LONGEST_KEPT_WHOLE
            paragraph.paragraph_format.keep_with_next = keeps
            if is_heading or is_last:
                _rule(box, ["top", "bottom"] if is_heading else ["bottom"])
    note = document.add_paragraph()
    note.paragraph_format.space_before = Pt(4)
    note.add_run(plain_text(grid.note)).font.size = Pt(_NOTE_SIZE)


def _fill(box: Any, cell: Cell, size: float, bold: bool) -> Any:
    """Write a cell's text over its note, and return their paragraph."""
    paragraph = box.paragraphs[0]
    layout = paragraph.paragraph_format
    layout.space_before, layout.space_after, layout.line_spacing = Pt(1.5), Pt(1.5), 1
    text = paragraph.add_run("\n".join(map(plain_text, lines_of(cell))))
    text.font.size, text.bold = Pt(size), bold
    if cell.note:
        paragraph.add_run(f"\n{plain_text(cell.note)}").font.size = Pt(size - 1)
    return paragraph


def _rule(box: Any, sides: list[str]) -> None:
    """Rule these sides of a cell. python-docx offers borders only as Word's own XML."""
    line = {qn("w:val"): "single", qn("w:sz"): "6"}
    borders = OxmlElement("w:tcBorders")
    borders.extend(OxmlElement(f"w:{side}", line) for side in sides)
    box._tc.get_or_add_tcPr().append(borders)  # noqa: SLF001


def _set_padding(table: Any) -> None:
    width = {qn("w:w"): str(round(PADDING / 2 * _TWIPS_PER_INCH)), qn("w:type"): "dxa"}
    margins = OxmlElement("w:tblCellMar")
    margins.extend(OxmlElement(f"w:{side}", width) for side in ("left", "right"))
    table._tbl.tblPr.find(qn("w:tblLook")).addprevious(margins)  # noqa: SLF001 (see _rule)
