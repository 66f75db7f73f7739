"""Starts nodes and watches them, for the command line and for tests."""
