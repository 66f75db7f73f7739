"""Chooses work, windows, orders and duration bounds, and lowers them to a plain mission."""
