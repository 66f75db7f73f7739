"""Expands tables and repeats to ordinary activities. Start at `expansion.py`."""
