"""Reports on a result: a web page for a reader who is not a statistician, or a paper's parts.

``contents.py`` lists the sections that each kind of result gets. A section is a list of the blocks
of ``blocks.py``: paragraphs, tables, pictures and bullets. ``page.py`` puts them in the template.
``manuscript.py`` lists those of a paper, which ``word.py`` or ``latex.py`` writes.
"""

from bayeslca._report.page import render, report

__all__ = ["render", "report"]
