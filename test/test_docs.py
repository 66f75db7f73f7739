"""The manual's examples run, its links lead somewhere, and its references are complete."""

import inspect
import re
from pathlib import Path

import pytest

import stppu_exec as api
from stppu_exec.cli.main import COMMANDS
from stppu_exec.formats.mission import reader
from support.docs import ROOT, blocks

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


def examples(language):
    found = [(page, block) for page in PAGES for block in blocks(page, language)]
    return [
        pytest.param(block, id=f"{page.stem}-{n}") for n, (page, block) in enumerate(sorted(found))
    ]


@pytest.mark.parametrize("text", examples("yaml"))
def test_missions_are_controllable(tmp_path, text):
    (tmp_path / "mission.yaml").write_text(text)
    for table in blocks(ROOT / "docs/tables-and-repeats.md", "csv"):
        (tmp_path / table.split()[1]).write_text(table)  # each begins `# NAME`
    mission = api.load_mission(tmp_path / "mission.yaml")
    assert (api.best_dc(mission).controllable, mission.notices) == (True, ())


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples_hold(code):
    assert "assert " in code
    exec(code, {})


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text())
            words = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [heading.replace(" ", "-") for heading in words]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("python", api.__all__),
        ("command-line", [f"stppu {command}" for command in COMMANDS]),
        (
            "mission-format",
            {
                *reader.MISSION_KEYS,
                *reader.ACTIVITY_KEYS,
                *reader.CONSTRAINT_KEYS,
            }
            - {"activities", "constraints", "bindings"},
        ),
    ],
)
def test_references_name_everything(page, names):
    text = Path(ROOT, "docs", f"{page}.md").read_text()
    assert [name for name in names if f"`{name}" not in text] == []


def test_calls_are_shown_as_python_takes_them():
    text = (ROOT / "docs/python.md").read_text()
    shown = re.findall(r"(?m)^(?:\| )?`(\w+)\(([^`]*)\)`", text)
    assert len(shown) > 20
    for name, words in shown:
        real = inspect.signature(getattr(api, name)).parameters
        written = inspect.signature(eval(f"lambda {words}: None")).parameters
        assert [*written] == [*real][: len(written)], name
        for word, parameter in written.items():
            assert (parameter.kind, parameter.default) == (real[word].kind, real[word].default), (
                name
            )
