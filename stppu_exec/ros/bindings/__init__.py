"""Carries out a mission's actions, services and topics on the ROS graph."""
