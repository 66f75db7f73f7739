"""Explains why work was left out, or why no selection exists, and what would change that."""
