"""Advice that spends the freedom which the promise leaves on every preference."""
