"""What a newcomer reads after typical mistakes and in troubled runs, word for word.

Each file under messages/ has a command, a mission and the output, between lines of dashes. After a
deliberate change, STPPU_REWRITE=1 writes the outputs again, to be read before they are committed.
"""

import os
import shlex
from pathlib import Path

import pytest

CASES = sorted(Path(__file__).with_name("messages").glob("*.txt"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_the_output_is_as_it_was_read(case, tmp_path, monkeypatch, stppu):
    command, mission, expected = case.read_text().split("----\n")
    monkeypatch.chdir(tmp_path)
    Path("day.yaml").write_text(mission)
    status, output, errors = stppu(*shlex.split(command)[1:])
    said = f"{errors}{output}[exit {status}]\n"
    if os.environ.get("STPPU_REWRITE"):
        case.write_text("----\n".join([command, mission, said]))
    assert said == expected
