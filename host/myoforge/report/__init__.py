"""One self-contained HTML page on a model and some recordings."""

from myoforge.report.page import report

__all__ = ["report"]
