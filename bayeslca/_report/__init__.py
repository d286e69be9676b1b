"""One self-contained HTML page about a result."""

from bayeslca._report.page import render, report

__all__ = ["render", "report"]
