"""Builds and solves the CP-SAT model that proposes selections and bounds their value."""
