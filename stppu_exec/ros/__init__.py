"""Nodes, QoS, clocks and bindings: the only layer that imports rclpy."""
