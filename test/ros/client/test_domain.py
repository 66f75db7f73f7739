import socket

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
