import os
import socket
import subprocess
import sys

import pytest

from stppu_exec.model.errors import StppuError
from stppu_exec.ros.client import domain


@pytest.mark.parametrize("participant", [0, 1, 31])
def test_a_domain_with_any_participant_is_not_private(monkeypatch, participant):
    with domain.private_domain({}) as number:
        monkeypatch.setattr(domain, "_DOMAINS", [number])
        peer = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        peer.bind(("127.0.0.1", 7410 + 250 * number + 2 * participant))
    with peer, pytest.raises(StppuError, match="in use"), domain.private_domain({}):
        pass


def test_a_middleware_that_cannot_be_kept_to_this_machine_is_replaced_or_refused(monkeypatch):
    environment = {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp", "ROS_STATIC_PEERS": "robot"}
    with domain.private_domain(environment):
        assert environment["RMW_IMPLEMENTATION"] in domain.ISOLATED_MIDDLEWARES
        assert "ROS_STATIC_PEERS" not in environment
    monkeypatch.setattr(domain, "ISOLATED_MIDDLEWARES", ("rmw_absent_cpp",))
    with pytest.raises(StppuError, match="neither is installed"), domain.private_domain({}):
        pass


def test_a_simulation_runs_under_dds_whatever_middleware_is_asked_for():
    command = [sys.executable, "-m", "stppu_exec", "run", "cloud-gap", "--sim", "--speed", "100"]
    subprocess.run(command, env=os.environ | {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, check=True)
