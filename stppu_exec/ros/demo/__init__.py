"""Stands in for a robot, with the simulated one, its clock, and the example rover's driver."""
