"""Decides when each point goes, with the dispatchers and their windows."""
