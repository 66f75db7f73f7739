"""A ROS domain of one's own, on this machine only, so that a demo can never command a robot."""

from __future__ import annotations

import random
import socket
from collections.abc import Iterator, MutableMapping
from contextlib import closing, contextmanager

from stppu_exec.model.errors import StppuError

# Above 101, the ports of DDS run into those that Linux hands out.
_DOMAINS = range(1, 102)
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250
_UNUSED_BY_DDS, _FIRST_PARTICIPANT = 9, 10
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


@contextmanager
def private_domain(environment: MutableMapping[str, str]) -> Iterator[int]:
    """Point `environment` at a domain that nothing here uses, and keep others like us out of it."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        base = _FIRST_PORT + _PORTS_PER_DOMAIN * domain
        claim = _bound(base + _UNUSED_BY_DDS)
        if claim is None:
            continue
        with closing(claim):
            # Every port, as a participant can outlive the ones before it.
            if not all(map(_is_free, range(base + _FIRST_PARTICIPANT, base + _PORTS_PER_DOMAIN))):
                continue
            for name in _WAYS_OUT:
                environment.pop(name, None)
            environment["ROS_DOMAIN_ID"] = str(domain)
            environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
            yield domain
            return
    raise StppuError("every ROS domain on this machine is in use")


def _is_free(port: int) -> bool:
    claim = _bound(port)
    if claim:
        claim.close()
    return claim is not None


def _bound(port: int) -> socket.socket | None:
    claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        claim.bind(("127.0.0.1", port))
    except OSError:
        claim.close()
        return None
    return claim
