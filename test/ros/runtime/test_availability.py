from rclpy.node import Node

from stppu_exec.ros.runtime.availability import what_is_missing


def test_humble_is_refused_by_name(stppu, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    status, _, errors = stppu("run", "rover", "--dry-run")
    assert (status, "Jazzy or later, and the sourced Humble is older" in errors) == (2, True)
    assert stppu("check", "ice-probe")[0] == 0


def test_an_rclpy_from_before_jazzy_is_refused_whatever_is_sourced(monkeypatch):
    monkeypatch.delattr(Node, "count_services")
    assert "Jazzy or later, and the installed rclpy is older" in what_is_missing()
