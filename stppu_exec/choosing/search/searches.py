"""Picks the search: with the solver where it is installed and can tell, and otherwise without."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.search.heuristic import HeuristicSearch
from stppu_exec.planning.plan import Strategy


def has_solver() -> bool:
    """Whether OR-Tools is installed."""
    return find_spec("ortools") is not None


def load_solver(catalog: Catalog) -> None:
    """Import OR-Tools now if it will be used, as that could take a slow machine's budget."""
    if has_solver() and not catalog.needs_times:
        import_module("stppu_exec.choosing.search.with_solver")


def search_for(
    catalog: Catalog, strategy: Strategy, budget: Budget, least_value: int = 0
) -> HeuristicSearch:
    """A new search: the solver's if it is installed and there are no movers or rates.

    Choices that are worth less than `least_value` are passed over.
    """
    if catalog.needs_times or not has_solver():
        return HeuristicSearch(catalog, strategy, budget, least_value)
    # Imported late, so that plain missions and the executive never load OR-Tools.
    from stppu_exec.choosing.search.with_solver import Search  # noqa: PLC0415

    return Search(catalog, strategy, budget, least_value)
