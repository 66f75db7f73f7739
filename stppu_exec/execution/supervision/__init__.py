"""Holds the parts of an `Executive`: the plan in force, the watch on time, and recovery."""
