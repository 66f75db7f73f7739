"""Each command's help names every key that its `--json` prints."""

import json
import re

import pytest

from stppu_exec.cli.json_keys import describe_keys
from support.docs import ROOT, blocks


@pytest.mark.parametrize(
    "command",
    [
        "check ice-probe",
        "check risk.yaml",
        "check branches.yaml",
        "plan risk.yaml -o out.plan",
        "simulate risk.yaml --runs 1",
        "simulate branches.yaml --runs 2",
        "replay {samples}/journal-3.journal",
    ],
)
def test_help_names_every_key(command, tmp_path, monkeypatch, stppu):
    monkeypatch.chdir(tmp_path)
    for page in ("risk", "branches"):
        (tmp_path / f"{page}.yaml").write_text(blocks(ROOT / f"docs/{page}.md", "yaml")[0])
    words = [word.format(samples=ROOT / "test/samples") for word in command.split()]
    printed = json.loads(stppu(*words, "--json")[1])
    assert printed.keys() - set(re.findall(r"\w+", describe_keys(words[0]))) == set()
