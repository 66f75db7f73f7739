"""Distance graphs: cutting a mission into them, their shortest paths and their closure."""
