"""Fits distributions and speeds to the durations of past runs."""
