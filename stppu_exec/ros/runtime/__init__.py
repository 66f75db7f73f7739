"""What every node stands on: its loop, lifecycle, parameters, QoS and clocks."""
