from typing import NamedTuple

import pytest

import stppu_exec as api


class Outcome(NamedTuple):
    mission: api.Mission | None
    errors: str


@pytest.fixture
def convert(tmp_path, monkeypatch, stppu):
    """`stppu convert` on texts. There is no mission if it exits 2, and then there is no file."""
    monkeypatch.chdir(tmp_path)

    def run(domain, problem, plan, *words, side=None, output="mission.yaml"):
        texts = {"domain": domain, "problem": problem, "plan": plan, "side": side or ""}
        for name, text in texts.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        (tmp_path / output).unlink(missing_ok=True)
        words += ("--domain", "domain", "--problem", "problem", "-o", output)
        status, _, errors = stppu("convert", "plan", *words, *(("--actions", "side") * bool(side)))
        assert status == (0 if (tmp_path / output).exists() else 2)
        return Outcome(None if status else api.load_mission(output), errors)

    return run
