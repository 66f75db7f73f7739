"""Decides a run: what to dispatch, and what to do about faults. It has no I/O and no clock."""
