"""Calls an executive's service `amend`."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from typing import Any

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from stppu_exec.model.errors import StppuError
from stppu_exec.srv import Amend

# A node that has only just been found can fail to answer. An amendment counts once, so it is
# repeated.
_REPEAT_SECONDS = 5.0


def send_amendment(
    namespace: str,
    seconds: float,
    text: str,
    name: str,
    cancel: Sequence[str],
    identity: str,
    *,
    dry_run: bool,
) -> Amend.Response | None:
    """Send an amendment to the executive in a namespace, and give its answer.

    None if none has answered within `seconds`. The other arguments are the request's fields. Raises
    StppuError for a bad namespace.
    """
    request = Amend.Request(text=text, name=name, cancel=[*cancel], id=identity, dry_run=dry_run)
    give_up_at = time.monotonic() + seconds
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node(f"stppu_amend_{os.getpid()}", namespace=namespace)
        client: Any = node.create_client(Amend, "amend")
        calls: list[Future[Amend.Response]] = []
        while (left := give_up_at - time.monotonic()) > 0 and client.wait_for_service(left):
            calls.append(client.call_async(request))
            rclpy.spin_until_future_complete(node, calls[-1], timeout_sec=_REPEAT_SECONDS)
            if answers := [call.result() for call in calls if call.done()]:
                return answers[0]
    except NameValidationException as error:
        raise StppuError(f"{namespace!r} is not a ROS namespace") from error
    finally:
        rclpy.try_shutdown()
    return None
