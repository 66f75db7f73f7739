"""Searches for the most valuable selection that is controllable."""
