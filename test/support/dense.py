"""Dynamic controllability by Morris and Muscettola's reduction rules, applied until nothing moves.

Too slow for use, but fast enough to judge networks that are beyond brute force.
"""

import numpy as np


def is_controllable(document):
    index = {point: n for n, point in enumerate(["start", *document["events"]])}
    distance = np.full((len(index),) * 2, np.inf)
    np.fill_diagonal(distance, 0)
    distance[:, 0] = 0
    links = []
    for c in document["constraints"]:
        source, target, (lo, hi) = index[c["from"]], index[c["to"]], c["within"]
        distance[source, target] = min(distance[source, target], hi)
        distance[target, source] = min(distance[target, source], -lo)
        if c.get("contingent"):
            links.append((source, target, lo, hi))
    upper = np.full((len(links), len(index)), np.inf)
    for number, (_, end, _, hi) in enumerate(links):
        upper[number, end] = -hi
    while True:
        before = distance.copy(), upper.copy()
        for via in range(len(index)):
            distance = np.minimum(distance, distance[:, [via]] + distance[[via]])
        if _has_negative_cycle(distance, upper, links):
            return False
        for number, (start, end, lo, _) in enumerate(links):
            upper[number] = (distance + upper[number]).min(axis=1)
            for other_start, other_end, other_lo, _ in links:
                if other_end != end and upper[number, other_end] < 0:
                    crossed = other_lo + upper[number, other_end]
                    upper[number, other_start] = min(upper[number, other_start], crossed)
            distance[:, start] = np.minimum(distance[:, start], np.maximum(upper[number], -lo))
            lower = np.where(distance[end] < 0, lo + distance[end], np.inf)
            distance[start] = np.minimum(distance[start], lower)
        if np.array_equal(before[0], distance) and np.array_equal(before[1], upper):
            return True


def _has_negative_cycle(distance, upper, links):
    longest = distance.copy()
    for number, (start, *_) in enumerate(links):
        longest[:, start] = np.minimum(longest[:, start], upper[number])
    for via in range(len(longest)):
        longest = np.minimum(longest, longest[:, [via]] + longest[[via]])
    return bool((np.diagonal(longest) < 0).any())
