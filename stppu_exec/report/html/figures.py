"""What all of the report's charts share: colours, and the way from a figure to inline SVG."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta, timezone
from typing import Any

import matplotlib
import matplotlib.dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stppu_exec.model.dates import UNIX_EPOCH
from stppu_exec.model.limits import MAX_SPAN_NS
from stppu_exec.model.mission import Mission
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS

# From Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, ORANGE, RED, GREEN = "#0072b2", "#e69f00", "#d55e00", "#009e73"
GREY, INK = "#c8ccd0", "#1f2328"
WIDTH_INCHES = 10.5
_LONGEST_LABEL = 32
_MINUTE_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 7200, 14400)
_FEWEST_MINUTES, _MOST_TICKS = 3, 12


@contextmanager
def chart_style() -> Iterator[None]:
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
    name, half = printable(name), _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[1 - half :]}"


def time_axis(axes: Axes, mission: Mission) -> None:
    """Label an axis that counts the mission's unit: with round dates, if there is an epoch."""
    unit = timedelta(microseconds=mission.timescale.unit_ns / 1000)
    left, right = axes.get_xlim()
    drawn = (right - left) * mission.timescale.unit_ns
    if mission.epoch_ns is None or not unit or not SECOND_NS <= drawn <= MAX_SPAN_NS:
        _elapsed_axis(axes, mission, drawn / SECOND_NS)
        return
    epoch = UNIX_EPOCH.replace(tzinfo=timezone.utc) + timedelta(
        microseconds=mission.epoch_ns // 1000
    )
    dates: Any = matplotlib.dates
    locator = dates.AutoDateLocator(tz=timezone.utc, maxticks=13)
    days = locator.tick_values(epoch + left * unit, epoch + right * unit)
    places = [(dates.num2date(day, timezone.utc) - epoch) / unit for day in days]
    axes.set_xticks(places, dates.ConciseDateFormatter(locator, timezone.utc).format_ticks(days))
    axes.set(xlim=(left, right), xlabel=f"UTC, from {epoch + max(0, left) * unit:%Y-%m-%d}")


def _elapsed_axis(axes: Axes, mission: Mission, seconds: float) -> None:
    step = next((step for step in _MINUTE_STEPS if 60 * step * _MOST_TICKS >= seconds), None)
    if step is None or seconds < 60 * _FEWEST_MINUTES:
        axes.set_xlabel(f"time after start ({mission.timescale.unit})")
        return
    minutes = range(0, int(seconds / 60) + 1, step)
    places = [mission.timescale.ns_to_units(minute * 60 * SECOND_NS) for minute in minutes]
    axes.set_xticks(places, [f"{minute // 60}:{minute % 60:02}" for minute in minutes])
    axes.set_xlabel("time after start (h:min)")


def svg(figure: Figure) -> str:
    """Matplotlib escapes all text in it."""
    buffer = io.StringIO()
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    text = buffer.getvalue()
    return text[text.index("<svg") :]
