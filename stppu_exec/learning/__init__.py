"""Distributions for a mission's contingent durations, from past runs."""
