"""Reads and writes missions, plans, journals and the files of other tools."""
