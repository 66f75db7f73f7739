"""Turns missions into distance graphs, and finds their shortest paths and their closure."""
