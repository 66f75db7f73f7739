"""What each release offered is still there. Additions are free, unless they break a caller."""

import json

import pytest

from support import surface

REPLAYS = json.loads((surface.SAMPLES / "replays-5e5eb10.json").read_text())


@pytest.fixture(params=sorted(surface.SAMPLES.glob("surface-*.json")), ids=lambda file: file.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.mark.parametrize("part", ["flags", "json_keys", "executables", "launch_arguments"])
def test_nothing_is_gone_or_has_another_default(released, part):
    assert released[part]
    assert set(released[part]) - set(getattr(surface, part)()) == set()


def test_every_released_call_still_fits(released):
    now = surface.python()
    for name, parameters in released["python"].items():
        assert name in now
        assert parameters.items() <= now[name].items(), name
        added = now[name].keys() - parameters.keys()
        assert all("=" in now[name][parameter] for parameter in added), name


def test_released_messages_keep_their_exact_fields(released):
    now = surface.interfaces()
    assert {name: now.get(name) for name in released["interfaces"]} == released["interfaces"]


@pytest.mark.parametrize("name", REPLAYS)
def test_a_released_journal_tells_what_it_told_its_release(stppu, name):
    told = json.loads(stppu("replay", surface.SAMPLES / name, "--json")[1])
    then = REPLAYS[name]
    assert told["reason"].startswith(then["reason"])
    assert {key: told[key] for key in then} == then | {"reason": told["reason"]}
