"""PDDL plans, as missions that keep only the orders that the plan's validity needs.

`conversion.py` names the stages. Only `library.py` imports unified-planning.
"""
