"""The manual's examples run, its links lead somewhere, and its references are complete."""

import re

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
    ("pages", "names"),
    [
        ("python", api.__all__),
        ("command-line", [f"stppu {command}" for command in COMMANDS]),
        (
            "mission-format choosing travel branches tables-and-repeats recovery robots",
            {*reader.MISSION_KEYS, *reader.ACTIVITY_KEYS, *reader.CONSTRAINT_KEYS},
        ),
    ],
)
def test_references_name_everything(pages, names):
    text = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages.split())
    assert [name for name in names if not re.search(rf"`{re.escape(name)}[` :]", text)] == []


def test_the_output_that_is_shown_is_what_check_says(tmp_path, stppu):
    page, file = ROOT / "docs/travel.md", tmp_path / "mission.yaml"
    file.write_text(blocks(page, "yaml")[0])
    assert blocks(page, "text")[0] in stppu("check", file)[1]
