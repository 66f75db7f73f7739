"""A real browser, and what a user does with a timeline in it."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

QUIET = (
    "headless disable-gpu disable-quic no-first-run "
    "disable-background-networking disable-component-update disable-sync"
)
MARKUP = '</script><b>%{x}</b><!--&amp;"火'


@contextmanager
def chromium(profile):
    binary, driver = (
        shutil.which("chromium") or shutil.which("google-chrome"),
        shutil.which("chromedriver"),
    )
    if not (binary and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = [
        *QUIET.split(),
        "window-size=1100,900",
        f"user-data-dir={profile}",
    ]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    def __init__(self, browser):
        self.browser = browser

    def __call__(self, selector):
        """The text of each element that matches."""
        script = (
            "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent.trim())"
        )
        return self.browser.execute_script(script, selector)

    def find(self, selector):
        found = self.browser.find_element(By.CSS_SELECTOR, selector)
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'nearest'})", found)
        return found

    def until(self, condition):
        return WebDriverWait(self.browser, 60, 0.05).until(lambda _: condition())

    def chart(self, expression):
        return self.browser.execute_script(f"return document.querySelector('.chart').{expression}")

    @property
    def view(self):
        return self.chart("layout.xaxis.range")

    def drawn(self, kind):
        """Each bar of a kind as its two ends, or each mark as its time."""
        trace = self.chart(f"data?.find(trace => trace.name === '{kind}')") or {"x": []}
        if "base" not in trace:
            return trace["x"]
        ends = zip(trace["base"], trace["x"], strict=True)
        return [(round(start, 2), round(start + length, 2)) for start, length in ends]

    def changing_view(self, gesture):
        before = self.view
        gesture()
        self.until(lambda: self.view != before)
        return self.view

    def name(self, text):
        return self.find(f".list button:nth-child({self('.list button').index(text) + 1})")

    def hover(self, name):
        """The lines of the card, with the pointer on the chart in that name's row."""
        ActionChains(self.browser, 0).move_to_element_with_offset(self.name(name), 300, 0).perform()
        self.until(lambda: self(".details:not([hidden]) strong") == [name])
        return self(".details > *")

    def errors(self):
        return [entry["message"] for entry in self.browser.get_log("browser")]
