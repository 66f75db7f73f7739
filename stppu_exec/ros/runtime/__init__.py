"""Gives every node its loop, lifecycle, parameters, QoS and clocks."""
