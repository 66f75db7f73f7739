"""Keeps a run's chance of success up to date, away from the thread that dispatches."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from stppu_exec.execution import events
from stppu_exec.execution.executive import Executive
from stppu_exec.model.probability.chances import format_confidence
from stppu_exec.ros.bindings.effects import Listener
from stppu_exec.ros.runtime.loop import Loop

# News is gathered for a moment. Without any, the chance still falls as a duration goes on.
_AFTER_NEWS_SECONDS, _IN_SILENCE_SECONDS = 0.25, 10.0


class Forecaster:
    """Works out a run's chance of success, and reports it whenever it reads differently."""

    def __init__(self, executive: Executive, loop: Loop, listener: Listener) -> None:
        self._executive, self._loop, self._listener = executive, loop, listener
        self._alarm = loop.alarm(self._begin)
        self._has_news = self._is_working = False

    def notice_news(self) -> None:
        """Plan a new forecast soon, if the mission has probabilistic durations."""
        if self._executive.mission.estimates and not self._has_news:
            self._has_news = True
            self._alarm.set_in(_AFTER_NEWS_SECONDS)

    def close(self) -> None:
        """Cancel the next forecast."""
        self._alarm.cancel()

    def _begin(self) -> None:
        if self._is_working or self._executive.request:
            self._alarm.set_in(_AFTER_NEWS_SECONDS)
        elif self._executive.state.is_running:
            self._has_news, self._is_working = False, True
            self._alarm.set_in(_IN_SILENCE_SECONDS)
            forecast = self._executive.forecast(self._listener.now())
            self._loop.in_background(partial(self._work_out, forecast))

    def _work_out(self, forecast: Callable[[], float]) -> None:
        self._loop.call(partial(self._report, forecast()))

    def _report(self, chance: float) -> None:
        state, self._is_working = self._executive.state, False
        said = None if state.chance is None else format_confidence(state.chance)
        if state.is_running and format_confidence(chance) != said:
            self._listener.report(events.Forecast(self._listener.now(), chance))
