"""Plans the rest of a mission again after a fault."""
