"""Holds what the report's charts share: colours, and the way from a figure to inline SVG."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from stppu_exec.model.text import printable

# From Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, ORANGE, RED, GREEN = "#0072b2", "#e69f00", "#d55e00", "#009e73"
GREY, INK = "#c8ccd0", "#1f2328"
WIDTH_INCHES = 10.5
_LONGEST_LABEL = 32


@contextmanager
def chart_style() -> Iterator[None]:
    """Give the figures that are made in a block the report's look."""
    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "stppu",
        "text.parse_math": False,  # a name with dollar signs is no formula
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "grid.color": "#eaecef",
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        # The browser draws the text, with whatever fonts it has.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def label(name: str) -> str:
    """A name that fits on a chart: a long one has an ellipsis for its middle."""
    name, half = printable(name), _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[1 - half :]}"


def svg(figure: Figure) -> str:
    """A figure as markup for a page, with no background. Matplotlib escapes all text in it."""
    buffer = io.StringIO()
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(buffer, format="svg", metadata=metadata, transparent=True)
    text = buffer.getvalue()
    return text[text.index("<svg") :]
