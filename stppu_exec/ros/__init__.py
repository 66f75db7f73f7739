"""Runs the planner and the executive as ROS nodes. It is the only layer that imports rclpy."""
