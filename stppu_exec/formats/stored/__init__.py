"""Writes and reads what the product stores for itself: plans and journals."""
