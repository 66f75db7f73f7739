"""Defines a mission and its parts, as frozen values that every other layer reads."""
