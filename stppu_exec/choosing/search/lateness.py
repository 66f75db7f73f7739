"""Weighs the ends of a schedule, which settles the order among schedules of equal value.

A first plan counts all ends alike, and so finishes soon. The rest of a run looks ahead: time that
an early end wins is of use only if there is room to fill it afterwards. So the least certain work
should go first, and work that can win little should be kept to fill the last gaps. By Smith's rule,
the least weighted sum of ends orders work by its weight over its length, which is made to grow with
the range of its duration.
"""

from __future__ import annotations

from statistics import fmean

from stppu_exec.choosing.lowering.catalog import Catalog

# So that work of a certain duration is not put off for nothing.
_LEAST_WEIGHT = 0.1


def weights_of_ends(catalog: Catalog) -> dict[str, float]:
    """How much each activity's end counts. A usual one has about 1."""
    products = {
        name: catalog.length(name) * (link.within.hi - link.within.lo)
        for name, link in catalog.duration.items()
        if link.contingent
    }
    usual = fmean(products.values()) if products else 0
    if catalog.mission.since is None or not usual:
        return dict.fromkeys(catalog.activities, 1.0)
    return {name: _LEAST_WEIGHT + products.get(name, 0) / usual for name in catalog.activities}
