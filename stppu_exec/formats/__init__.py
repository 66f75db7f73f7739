"""Missions, plans, journals and the files of other tools."""
