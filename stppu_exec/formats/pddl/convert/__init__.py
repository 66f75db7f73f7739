"""Writes a deordered plan as a mission."""
