"""Proves what can be promised for a plain mission, and explains what cannot."""
