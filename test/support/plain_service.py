"""A service with every default, whose work takes ten minutes."""

import time

import rclpy
from std_srvs.srv import Trigger


def scan(_, response):
    print("working", flush=True)
    time.sleep(600)
    return response


rclpy.init()
node = rclpy.create_node("plain_service")
node.create_service(Trigger, "scan", scan)
rclpy.spin(node)
