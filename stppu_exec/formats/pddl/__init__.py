"""Converts PDDL plans to missions that keep only the orders that the plan's validity needs.

`convert/conversion.py` names the stages. Only `parse/library.py` imports unified-planning.
"""
