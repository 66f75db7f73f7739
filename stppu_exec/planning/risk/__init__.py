"""The surest bounds for durations with distributions under which a network is controllable."""
