"""Every command in the manual's console blocks runs, unless its comment says what it `needs`."""

import os
import re
import shlex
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
    for table in blocks(page, "csv"):
        (folder / table.split()[1]).write_text(table)  # each begins `# NAME`
    for name, text in re.findall(
        r"(?s)[Ss]ave this as `(\S+)`.*?```\w+\n(.*?)```", page.read_text()
    ):
        (folder / name).write_text(text)
    if any("journals" in command for command in commands(page)):
        plan = api.best_dc(api.load_mission("rover")).plan
        middling = {end: sum(link.within) / 2000 for end, link in plan.mission.links.items()}
        write_journal(folder / "journals", plan, middling)


def words_of(command):
    if target := re.match(r"make (\S+)", command):
        recipe = re.search(
            rf"(?m)^{target[1]}:.*\n\t\$\(RUN\) (.*)", (ROOT / "Makefile").read_text()
        )
        command = recipe[1]
    program, *words = shlex.split(command, comments=True)
    # To watch at the speed for people, or to search for longer, would show no more.
    if "--speed" in words:
        words += ["--speed", "1000"]
    if "cubesat" in words or "sol" in words:
        words += ["--seconds", "2"]
    return [program, *words]


def run_on_ros(words, folder):
    """`run` settles the process's ROS domain, so it gets a process of its own."""
    done = subprocess.run(
        [sys.executable, "-m", "stppu_exec", *words],
        env=os.environ | {"ROS_LOG_DIR": str(folder / "log")},
        capture_output=True,
        text=True,
        timeout=SECONDS,
        check=False,
    )
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize("page", [*filter(commands, PAGES)], ids=lambda page: page.stem)
def test_console_examples(tmp_path, monkeypatch, stppu, page):
    lay_out(tmp_path, page)
    monkeypatch.chdir(tmp_path)
    for command in commands(page):
        program, *words = words_of(command)
        assert program == "stppu", f"say in a comment what `{command}` needs"
        if "--domain" in words:
            pytest.importorskip("unified_planning")
        status, output, errors = run_on_ros(words, tmp_path) if "run" in words else stppu(*words)
        is_trouble = "--fail" in words or "--duration" in words
        assert 0 <= status < (BAD_INPUT if is_trouble else 1), command + output + errors
        assert "Traceback" not in errors
