"""Describes probabilistic durations: their distributions, chances and samples."""
