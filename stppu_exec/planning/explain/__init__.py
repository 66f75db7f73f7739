"""Explains why a mission can promise no more, and what would change that."""
