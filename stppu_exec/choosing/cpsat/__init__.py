"""The CP-SAT model that proposes selections and bounds their value."""
