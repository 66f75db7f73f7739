"""Builds each mover's lane and map: where it stays, which ways it goes, and its places."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

from stppu_exec.model.movers import Mover
from stppu_exec.report.timeline.moment import Document, Moment, seconds


def route_documents(moment: Moment) -> Iterator[Document]:
    """One for each mover. A stay without an `end` lasts until the mission's."""
    mission = moment.run.mission
    for name, mover in mission.as_written.movers.items():
        stays: list[Document] = [{"place": mover.initial, "start": 0, "end": None}]
        legs: list[Document] = []
        for bar in moment.bars:
            move = mission.activity_named[bar.name].move
            if move is None or move.mover != name:
                continue
            if stays[-1]["end"] is None:
                stays[-1]["end"] = seconds(bar.start)
            if bar.kind in ("done", "planned"):
                stays.append({"place": move.destination, "start": seconds(bar.end), "end": None})
            is_rest_of_last = (
                legs and legs[-1]["kind"] == "running" and legs[-1]["name"] == bar.name
            )
            if not is_rest_of_last:
                ends = {"origin": move.origin, "destination": move.destination}
                legs.append({"name": bar.name, "kind": bar.kind, **ends})
        yield {
            "name": name,
            "initial": mover.initial,
            "stays": stays,
            "legs": legs,
            "places": [*_places(mover)],
        }


def _places(mover: Mover) -> Iterator[Document]:
    """The places that have coordinates. Without a speed, a place's `x` can be any text."""
    for name, values in mover.places.items():
        with suppress(TypeError, ValueError):
            x, y = (float(values.get(axis, 0)) for axis in "xy")
            if ("x" in values or "y" in values) and math.isfinite(x) and math.isfinite(y):
                yield {"name": name, "x": x, "y": y}
