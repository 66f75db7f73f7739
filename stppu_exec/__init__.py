"""Plan and run missions with uncertain durations, hard timing constraints and preferences."""

__version__ = "0.1.0"
