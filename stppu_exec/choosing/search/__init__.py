"""The search for the most valuable selection that is controllable."""
