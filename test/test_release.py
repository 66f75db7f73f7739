"""What the last release offered is still there. Additions are free, unless they break a caller."""

import json

import pytest

from support import surface

RELEASED = json.loads((surface.SAMPLES / "surface-0.1.0.json").read_text())


@pytest.mark.parametrize("part", ["flags", "json_keys", "executables", "launch_arguments"])
def test_nothing_is_gone_or_has_another_default(part):
    assert RELEASED[part]
    assert set(RELEASED[part]) - set(getattr(surface, part)()) == set()


def test_every_released_call_still_fits():
    now = surface.python()
    for name, parameters in RELEASED["python"].items():
        assert name in now
        assert parameters.items() <= now[name].items(), name
        added = now[name].keys() - parameters.keys()
        assert all("=" in now[name][parameter] for parameter in added), name


def test_released_messages_keep_their_exact_fields():
    now = surface.interfaces()
    assert {name: now.get(name) for name in RELEASED["interfaces"]} == RELEASED["interfaces"]
