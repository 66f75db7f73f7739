"""Probabilistic durations: their distributions, chances and samples."""
