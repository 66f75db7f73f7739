"""Chooses the rest of a run again: to gain value, to save it, or to take in an amendment."""
