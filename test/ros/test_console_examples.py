"""Every command in the manual's console blocks runs, unless its comment says what it `needs`."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import stppu_exec as api
from support.docs import ROOT, blocks
from support.journals import write_journal

# The tutorial has a test of its own.
PAGES = sorted({*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")} - {ROOT / "docs/tutorial.md"})
SECONDS = 180
# An example may show a run that does not succeed, but never bad input.
BAD_INPUT = 2


def commands(page):
    lines = [line for block in blocks(page, "console") for line in block.splitlines()]
    return [
        line[2:] for line in lines if line.startswith("$ ") and not re.search(r"#.*\bneeds ", line)
    ]


def lay_out(folder, page):
    """The files that a reader of the page is taken to have."""
    shutil.copytree(ROOT / "config", folder / "config")
    (folder / "day.yaml").write_text(blocks(ROOT / "docs/tutorial.md", "yaml")[0])
    for table in blocks(page, "csv"):
        (folder / table.split()[1]).write_text(table)  # each begins `# NAME`
    if missions := blocks(page, "yaml"):
        for name in ("mission", *re.findall(r"(?m)^name: (\S+)", missions[0])):
            (folder / f"{name}.yaml").write_text(missions[0])
    for amendment in blocks(page, "amendment"):
        (folder / "change.yaml").write_text(amendment)
    plan = api.best_dc(api.load_mission(folder / "mission.yaml" if missions else "rover")).plan
    middling = {end: sum(link.within) / 2000 for end, link in plan.mission.links.items()}
    for name in ("runs", "journals"):
        write_journal(folder / name, plan, middling)


def words_of(command, folder):
    if target := re.match(r"make (\S+)", command):
        recipe = re.search(
            rf"(?m)^{target[1]}:.*\n\t\$\(RUN\) (.*)", (ROOT / "Makefile").read_text()
        )
        command = recipe[1]
    program, *words = shlex.split(command.replace("/tmp/", f"{folder}/"), comments=True)
    if "--speed" in words:
        # To watch it at the speed for people would show no more.
        words[words.index("--speed") + 1] = "1000"
    return [program, *words]


@pytest.mark.parametrize("page", [*filter(commands, PAGES)], ids=lambda page: page.stem)
def test_console_examples(tmp_path, page):
    lay_out(tmp_path, page)
    folder = tmp_path
    for command in commands(page):
        program, *words = words_of(command, tmp_path)
        if program == "cd":
            folder /= words[0]
            continue
        assert program == "stppu", f"say in a comment what `{command}` needs"
        done = subprocess.run(
            [sys.executable, "-m", "stppu_exec", *words],
            cwd=folder,
            env=os.environ | {"ROS_LOG_DIR": str(tmp_path / "log")},
            capture_output=True,
            text=True,
            timeout=SECONDS,
            check=False,
        )
        is_trouble = "--fail" in words or "--duration" in words
        assert done.returncode < (BAD_INPUT if is_trouble else 1), (
            command + done.stdout + done.stderr
        )
        assert (done.returncode >= 0, "Traceback" in done.stderr) == (True, False), done.stderr
