"""The game of `support.game`, with outcomes. It shares no code with stppu_exec either.

`look` begins at 0, and its end shows its outcome. `conditions` has the outcome that each
conditional point exists for, and a constraint counts only if both of its points exist.
"""

import itertools
import math
from functools import cache

from support.game import BROKEN, Game


class OutcomeGame:
    def __init__(self, document, conditions, outcomes):
        def scenario(outcome):
            gone = {point for point, wanted in conditions.items() if wanted != outcome}
            kept = [c for c in document["constraints"] if gone.isdisjoint((c["from"], c["to"]))]
            return Game(
                {"events": [p for p in document["events"] if p not in gone], "constraints": kept}
            )

        self.games = {outcome: scenario(outcome) for outcome in outcomes}
        self.conditions = conditions
        self.worlds = tuple((o, s) for o, game in self.games.items() for s in game.situations)
        self.horizon = max(game.horizon for game in self.games.values())

    def best(self, world):
        return self.games[world[0]].best[world[1]]

    def alpha(self):
        """The highest level that can be promised, or None."""
        bests = {self.best(world) for world in self.worlds}
        levels = sorted({level for level in (0.0, 0.5, 1.0) if level <= max(bests)}, reverse=True)
        return None if BROKEN in bests else next(filter(self._has_strategy, levels), None)

    def _has_strategy(self, alpha):
        def for_all(now, done, worlds):
            def seen(world):
                game = self.games[world[0]]
                times = game.complete(dict(done), world[1])
                past = sorted(
                    (end, times[end]) for end in game.links if times.get(end, math.inf) <= now
                )
                return (*past,), world[0] * (times["look.end"] <= now)

            groups = itertools.groupby(sorted(worlds, key=seen), key=seen)
            return all(has_move(now, done, (*group,), known) for (_, known), group in groups)

        @cache
        def has_move(now, done, worlds, known):
            times = dict(done)
            for outcome, situation in worlds:
                game = self.games[outcome]
                if game.score(game.complete(times, situation)) < min(alpha, game.best[situation]):
                    return False
            waiting = {p for o, _ in worlds for p in self.games[o].chosen if p not in times}
            if not waiting or now > self.horizon:
                return not waiting
            allowed = sorted(p for p in waiting if known or p not in self.conditions)
            moves = (for_all(now, done | {(point, now)}, worlds) for point in allowed)
            return any(moves) or for_all(now + 1, done, worlds)

        return for_all(0, frozenset({("start", 0)}), self.worlds)
