"""Advises the dispatcher, so that the freedom which the promise leaves serves every preference."""
