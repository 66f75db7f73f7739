"""A real browser, and what a user does with a timeline in it."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

QUIET = (
    "headless disable-gpu disable-quic no-first-run "
    "disable-background-networking disable-component-update disable-sync"
)
MARKUP = '</script><b>%{x}</b><!--&amp;"火'
LAPTOP, PHONE = (1366, 660), (390, 750)
_STEPS = 4
_WITHIN = """(arguments[1] === null ? document : [...document.querySelectorAll(".line")]
  .find((line) => line.querySelector(".name span").textContent === arguments[1]))"""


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
        "window-size=1366,900",
        f"user-data-dir={profile}",
    ]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    """A tab. Pointers go through the browser's own input, to where things are drawn."""

    def __init__(self, browser):
        self.browser, self.is_phone = browser, False

    def open(self, url, *, phone=False, dark=False):
        """On a small laptop's screen, or on a phone's with a finger for the pointer."""
        self.is_phone, (width, height) = phone, PHONE if phone else LAPTOP
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": phone}
        self.command(
            "Emulation.setDeviceMetricsOverride", **screen, screenWidth=width, screenHeight=height
        )
        self.command("Emulation.setTouchEmulationEnabled", enabled=phone, maxTouchPoints=2)
        scheme = {"name": "prefers-color-scheme", "value": "dark" if dark else "light"}
        self.command("Emulation.setEmulatedMedia", features=[scheme])
        self.browser.get(url)
        return self

    def command(self, command, **fields):
        return self.browser.execute_cdp_cmd(command, fields)

    def ask(self, expression, *arguments):
        return self.browser.execute_script(f"return {expression}", *arguments)

    def __call__(self, selector):
        """The text of each element that matches."""
        texts = "[...document.querySelectorAll(arguments[0])].map(e => e.textContent.trim())"
        return self.ask(texts, selector)

    def until(self, condition):
        return WebDriverWait(self.browser, 60, 0.05).until(lambda _: condition())

    def tile(self, name):
        return self(f"#tile-{name} :is(b, p)")

    @property
    def names(self):
        """Of the lines that are drawn between the lane of news and the stocks."""
        return self(".sheet .name span")

    @property
    def card(self):
        return self(".card:not([hidden]) > *")

    @property
    def view(self):
        """The times at the chart's two edges."""
        return self.ask("[view.chart.scale.from, view.chart.scale.to]")

    def box(self, selector, line=None):
        """Where the first match is on the screen, in the page or in the line of that name."""
        return self.ask(
            f"{_WITHIN}.querySelector(arguments[0]).getBoundingClientRect()", selector, line
        )

    def drawn(self, selector, line=None):
        """The times of the matches, read off the screen: a bar's two ends, or a mark's one."""
        return self.ask(
            f"""[...{_WITHIN}.querySelectorAll(".track " + arguments[0])].map((each) => {{
              const {{ left, right }} = (each.closest(".marks") ?? each).getBoundingClientRect();
              const time = (x) => Number(view.chart.timeAt(x).toFixed(1)) + 0;
              if (each.matches(".mark")) return time(left + MARK_PIXELS / 2);
              if (each.matches(".deadline")) return time(right);
              return each.matches(".bar") ? [time(left), time(right)] : time((left + right) / 2);
            }})""",
            selector,
            line,
        )

    def spot(self, selector, line=None):
        """The middle of the first match, once it is scrolled into sight."""
        reveal = "scrollIntoView({block: 'nearest'})"
        self.ask(f"{_WITHIN}.querySelector(arguments[0]).{reveal}", selector, line)
        self.settle()
        box = self.box(selector, line)
        return {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}

    def settle(self):
        """Wait until the browser has passed on all input and scrolling so far."""
        frames = "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        self.browser.execute_async_script(frames)

    def mouse(self, kind, spot, **fields):
        self.command("Input.dispatchMouseEvent", type=f"mouse{kind}", **spot, **fields)

    def hover(self, selector, line=None):
        """The card's lines, with the mouse on the first match."""
        self.mouse("Moved", self.spot(selector, line))
        self.settle()
        return self.card

    def tap(self, selector, line=None):
        """The card's lines, after a click or a finger's tap on the first match."""
        self.drag(self.spot(selector, line))
        return self.card

    def drag(self, spot, right=0, down=0):
        steps = _STEPS if right or down else 0
        shares = [step / _STEPS for step in range(steps + 1)]
        path = [{"x": spot["x"] + right * n, "y": spot["y"] + down * n} for n in shares]
        if self.is_phone:
            self._touch([[each] for each in path])
            return
        self.mouse("Pressed", spot, button="left", clickCount=1)
        for each in path[1:]:
            self.mouse("Moved", each, button="left", buttons=1)
        self.mouse("Released", path[-1], button="left", clickCount=1)
        self.settle()

    def pinch(self, spot, before, after):
        """Two fingers, from one distance between them to another."""
        gaps = (before + (after - before) * step / _STEPS for step in range(_STEPS + 1))
        self._touch([[spot | {"x": spot["x"] + gap * n} for n in (-0.5, 0.5)] for gap in gaps])

    def _touch(self, path):
        for step, fingers in enumerate(path):
            kind = "touchMove" if step else "touchStart"
            self.command("Input.dispatchTouchEvent", type=kind, touchPoints=fingers)
        self.command("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
        self.settle()

    def press(self, *keys, holding=None):
        """The card's lines, after these keys."""
        actions = ActionChains(self.browser, 0)
        if holding:
            actions.key_down(holding).send_keys(*keys).key_up(holding).perform()
        else:
            actions.send_keys(*keys).perform()
        return self.card

    def focus(self, selector):
        self.ask("document.querySelector(arguments[0]).focus()", selector)

    def printed(self, selector):
        """How many matches are laid out when the browser prints the page."""
        count = f"window.printed = document.querySelectorAll({selector!r}).length"
        self.ask(f"addEventListener('beforeprint', () => {count})")
        self.command("Page.printToPDF", pageRanges="1")
        return self.ask("window.printed")

    def errors(self):
        return [entry["message"] for entry in self.browser.get_log("browser")]
