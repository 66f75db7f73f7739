"""Chances as people read them. Rounding never makes one look better than it is."""

from __future__ import annotations

import math

INDEPENDENT = "taking durations as independent"
_MOST_DECIMALS = 6
# What float arithmetic may have lost of a chance that is exactly 0.99, say.
SLIP = 1e-12


def format_confidence(confidence: float) -> str:
    """Rounded down, with enough decimals to show two digits of the risk."""
    decimals = _decimals(1 - confidence)
    return _percent(math.floor((confidence + SLIP) * 10 ** (decimals + 2)), decimals)


def format_risk(risk: float) -> str:
    decimals = _decimals(risk)
    return _percent(math.ceil((risk - SLIP) * 10 ** (decimals + 2)), decimals)


def describe_confidence(confidence: float) -> str:
    return f"with a confidence of {format_confidence(confidence)}, {INDEPENDENT}"


def _decimals(risk: float) -> int:
    return min(_MOST_DECIMALS, max(1, -1 - math.floor(math.log10(max(risk, SLIP)))))


def _percent(steps: int, decimals: int) -> str:
    return f"{steps / 10**decimals:.{decimals}f}".rstrip("0").rstrip(".") + "%"
