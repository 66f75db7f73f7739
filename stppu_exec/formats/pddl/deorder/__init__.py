"""Finds the orders between a plan's steps that its validity needs."""
