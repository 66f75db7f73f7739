"""Parses, reads, edits and writes mission files."""
