"""Claims an unused ROS domain on this machine only, so that a demo can never command a robot."""

from __future__ import annotations

import ctypes.util
import os
import random
import socket
from collections.abc import Iterator, MutableMapping
from contextlib import closing, contextmanager
from pathlib import Path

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
    "FASTDDS_ENVIRONMENT_FILE",
    "ROS_SUPER_CLIENT",
    "CYCLONEDDS_URI",
)
_SETTINGS = (
    "ROS_DOMAIN_ID",
    "ROS_AUTOMATIC_DISCOVERY_RANGE",
    "RMW_IMPLEMENTATION",
    "SKIP_DEFAULT_XML_FILE",
)
# These keep to the machine when told to. Zenoh goes through a router, which may lead anywhere.
ISOLATED_MIDDLEWARES = ("rmw_fastrtps_cpp", "rmw_cyclonedds_cpp", "rmw_fastrtps_dynamic_cpp")


@contextmanager
def private_domain(environment: MutableMapping[str, str]) -> Iterator[int]:
    """Point `environment` at a domain that nothing here uses, and keep others like us out of it."""
    middleware = _isolated_middleware(environment.get("RMW_IMPLEMENTATION", ""))
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        base = _FIRST_PORT + _PORTS_PER_DOMAIN * domain
        claim = _bound(base + _UNUSED_BY_DDS)
        if claim is None:
            continue
        with closing(claim):
            # Every port, as a participant can outlive the ones before it.
            if not all(map(_is_free, range(base + _FIRST_PARTICIPANT, base + _PORTS_PER_DOMAIN))):
                continue
            _point_at(environment, domain, middleware)
            yield domain
            return
    raise StppuError("every ROS domain on this machine is in use")


@contextmanager
def own_domain() -> Iterator[int]:
    """Put this process and the children that it starts in a private domain, for a while."""
    before = dict(os.environ)
    try:
        with private_domain(os.environ) as domain:
            yield domain
    finally:
        for name in (*_WAYS_OUT, *_SETTINGS):
            os.environ.pop(name, None)
            if name in before:
                os.environ[name] = before[name]


def join_private_domain(environment: MutableMapping[str, str], domain: int) -> None:
    """Point `environment` at the domain that a simulation on this machine has claimed."""
    if domain not in _DOMAINS or _is_free(
        _FIRST_PORT + _PORTS_PER_DOMAIN * domain + _UNUSED_BY_DDS
    ):
        raise StppuError(
            f"no simulation on this machine has the domain {domain}; "
            "`stppu run --sim` prints its own as it starts"
        )
    _point_at(environment, domain, _isolated_middleware(environment.get("RMW_IMPLEMENTATION", "")))


def _point_at(environment: MutableMapping[str, str], domain: int, middleware: str) -> None:
    for name in _WAYS_OUT:
        environment.pop(name, None)
    environment["ROS_DOMAIN_ID"] = str(domain)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment["RMW_IMPLEMENTATION"] = middleware
    # Or Fast DDS would read a profile from the working folder.
    environment["SKIP_DEFAULT_XML_FILE"] = "1"


def _isolated_middleware(wanted: str) -> str:
    for name in sorted(ISOLATED_MIDDLEWARES, key=lambda name: name != wanted):
        if _is_installed(name):
            return name
    raise StppuError(
        "a simulation is kept from real robots only under Fast DDS or Cyclone DDS, and neither is "
        "installed; install rmw_fastrtps_cpp"
    )


def _is_installed(middleware: str) -> bool:
    """Whether a middleware is on the library search path, where rmw_implementation looks."""
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    found = any(Path(folder, f"lib{middleware}.so").exists() for folder in folders if folder)
    return found or ctypes.util.find_library(middleware) is not None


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
