"""Checks a plan by the rules of PDDL 2.1."""
