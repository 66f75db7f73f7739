"""Stand-ins for a robot: the simulated one, its clock, and the example rover's driver."""
