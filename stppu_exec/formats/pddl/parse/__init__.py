"""Reads a PDDL domain, problem, plan and side file into a ground task."""
