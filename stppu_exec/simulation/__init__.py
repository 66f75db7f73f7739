"""Runs with no robot: one situation, or many beside other executives."""
