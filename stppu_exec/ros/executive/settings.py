"""Declares the executive's parameters, and when each can be changed."""

from __future__ import annotations

from dataclasses import dataclass

from stppu_exec.ros.runtime.parameters import Changes, Declaration

PARAMETERS = {
    "autostart": Declaration(
        False, "start once there is a plan, a clock and a subscriber to dispatch", Changes.ALWAYS
    ),
    "journal": Declaration(
        "", "a folder for journals; an unfinished run found there is resumed", Changes.UNCONFIGURED
    ),
    "rerun": Declaration(
        False, "autostart even if the journal shows that this plan has been run", Changes.ALWAYS
    ),
    "use_bindings": Declaration(
        True,
        "false: use only dispatch and events, whatever the mission binds",
        Changes.UNCONFIGURED,
    ),
    "steering": Declaration(
        True, "false: the paper's ODC-Execute, which pursues only the score", Changes.IDLE
    ),
    "wait_for_active": Declaration(
        True,
        "start only once the lifecycle nodes behind bound servers are active",
        Changes.UNCONFIGURED,
    ),
    "max_event_age": Declaration(
        1.0, "seconds; an event's stamp is believed up to this age", Changes.ALWAYS
    ),
    "response_timeout": Declaration(
        2.0, "seconds for a server to answer a goal, a cancel or a call", Changes.ALWAYS
    ),
}


@dataclass
class Settings:
    """The present values of the executive's parameters. The node keeps them up to date."""

    autostart: bool
    journal: str
    rerun: bool
    use_bindings: bool
    steering: bool
    wait_for_active: bool
    max_event_age: float
    response_timeout: float
