"""Driving the viewer in Chromium as a user would. The benchmark uses this too."""

import contextlib
import re
import shutil

import numpy as np

_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
LAPTOP = {"width": 1366, "height": 768}


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_FLAGS)
        yield browser
        browser.close()


class Screen:
    """One page of the viewer. Panels are numbered as they lie on screen."""

    def __init__(self, browser, url):
        self.page = browser.new_page(viewport=LAPTOP)
        # The first use of an operator compiles it.
        self.page.set_default_timeout(120_000)
        self.errors, self.requests = [], []
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.page.on("request", lambda request: self.requests.append(request))
        self.page.goto(url)

    def settle(self, panels=1):
        """Wait until there are so many panels, and nothing is being loaded or tracked."""
        busy = "[data-state=loading], #tracking:not([hidden])"
        self.page.locator(f"body:not(:has({busy})) .panel").nth(panels - 1).wait_for()
        assert self.page.locator(".panel").count() == panels
        return self

    def panel(self, number=0):
        return self.page.locator(".panel").nth(number)

    def caption(self, number=0):
        return self.panel(number).locator(".caption p").inner_text()

    def pixel(self, across, down, panel=0):
        """The page's pixel at these shares of a panel's width and height."""
        box = self.panel(panel).locator(".plot").bounding_box()
        return round(box["x"] + across * box["width"]), round(box["y"] + down * box["height"])

    def hover(self, across, down, panel=0):
        """Point there, and give what the readout says."""
        self.page.mouse.move(*self.pixel(across, down, panel))
        return self.readout()

    def point_at(self, panel, **labels):
        """Move to the cell with these two labels, the horizontal one first. Gives the readout."""
        place = list(self.pixel(0.5, 0.5, panel))
        for side, (title, wanted) in enumerate(labels.items()):
            ends = [
                self.hover(*[0.5, share][:: 2 * side - 1], panel)[title] for share in (0.4, 0.6)
            ]
            pixels = [self.pixel(share, share, panel)[side] for share in (0.4, 0.6)]
            slope = (pixels[1] - pixels[0]) / (ends[1] - ends[0])
            place[side] = pixels[0] + slope * (wanted - ends[0])
            for _ in range(8):
                self.page.mouse.move(*place)
                if (found := self.readout().get(title)) is None:
                    place[side] += 0.15 * (np.mean(pixels) - place[side])
                else:
                    place[side] += 0.6 * slope * (wanted - found)
        self.page.mouse.move(*place)
        return self.readout()

    def click_at(self, panel, **labels):
        readout = self.point_at(panel, **labels)
        self.page.mouse.down()
        self.page.mouse.up()
        return readout

    def draw(self, button, corners, panel=1):
        """Press a button, and click on a map near each `(inline, crossline)`. Gives where."""
        self.page.click(button)
        places = [self.click_at(panel, Crossline=own[1], Inline=own[0]) for own in corners]
        self.page.keyboard.press("Enter")
        return [(own["Inline"], own["Crossline"]) for own in places]

    def readout(self):
        """By title, the numbers that the readout shows; a tuple for a blend, NaN for a blank."""
        pairs = self.page.locator("#readout span").evaluate_all(
            "spans => spans.map(span => [span.firstChild.data.trim(), span.lastChild.textContent])"
        )
        return {title: _numbers(text) for title, text in pairs}

    def choose(self, name, label):
        self.page.locator(f"select[name={name}]").select_option(label=label)

    def slide(self, name, value):
        self.page.locator(f"input[name={name}]").fill(str(value))

    def download(self, selector):
        """Press a button, and give the path of what the browser saved."""
        with self.page.expect_download() as waiting:
            self.page.locator(selector).click()
        return waiting.value.path()


def _numbers(text):
    if text == "blank":
        return float("nan")
    numbers = tuple(float(re.match(r"\S+", part)[0]) for part in text.split(", "))
    return numbers if len(numbers) > 1 else numbers[0]
