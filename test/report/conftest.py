"""Set STPPU_PICTURES to a folder to keep a screenshot of each test's last page."""

import os
from pathlib import Path

import pytest

import stppu_exec as api
from support.browser import Page


@pytest.fixture
def page(browser, request):
    yield (tab := Page(browser))
    if folder := os.environ.get("STPPU_PICTURES"):
        browser.save_screenshot(Path(folder, f"{request.node.name}.png"))
    browser.get("about:blank")
    assert [error for error in tab.errors() if "net::ERR_" not in error] == []


@pytest.fixture
def show(page, stppu, tmp_path):
    """Opens the report of a file, or of a mission's keys."""

    def open_report(source, status=0, **screen):
        if isinstance(source, dict):
            api.save_mission(api.build_mission(**source), tmp_path / "mission.yaml")
            source = tmp_path / "mission.yaml"
        assert stppu("report", source, "-o", tmp_path / "page.html", "--runs", 5)[0] == status
        page.open((tmp_path / "page.html").as_uri(), **screen)
        assert page.ask("performance.getEntriesByType('resource').length") == 0
        assert page.ask("document.documentElement.scrollWidth") <= page.ask("screen.width")
        return page

    return open_report
