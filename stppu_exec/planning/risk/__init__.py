"""Finds controllable bounds for probabilistic durations, and a run's chance of success."""
