"""The parts of an `Executive`: the plan in force, the watch on time, and the answers to trouble."""
