"""The look that all plots share, and their way into the page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

INK, MUTED, ACCENT, WARM = "#1c2430", "#66707f", "#1f63c6", "#d9622b"
_CLASS_COLOURS = (
    "#1f63c6", "#e07b28", "#1f9d72", "#c8416b", "#7d5bc9",
    "#8a6a3b", "#1aa3b8", "#a39a1c", "#d45fb8", "#56657a",
)  # fmt: skip

_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": "#b8c0cc",
    "axes.labelcolor": MUTED,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ebf0",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "xtick.color": "#b8c0cc",
    "ytick.color": "#b8c0cc",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "svg.fonttype": "none",
    "svg.hashsalt": "myoforge",
}


def class_colour(index: int) -> str:
    return _CLASS_COLOURS[index % len(_CLASS_COLOURS)]


@contextmanager
def house_style() -> Iterator[None]:
    """Draw within this. It leaves the caller's own matplotlib settings as they were."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # The browser sets the text, so a glyph that matplotlib's font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def figure(width: float, height: float) -> Figure:
    """Sizes are in inches; the page is about 10.5 wide."""
    return Figure(figsize=(width, height), layout="constrained")


def embedded(plot: Figure) -> str:
    """The plot as the address of an SVG image."""
    svg = io.BytesIO()
    plot.savefig(svg, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def short(text: str, most: int = 22) -> str:
    """Users' text, fit for an axis: XML cannot hold control characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
