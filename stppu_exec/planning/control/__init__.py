"""Checks strong, dynamic and weak controllability, with preferences."""
