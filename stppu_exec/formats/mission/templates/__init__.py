"""Tables and repeats, which expand to ordinary activities. Start at `expansion.py`."""
