import importlib.util
import os

import pytest

import stratawave as sw
from tests.view import browsing
from tests.view.asking import Client


@pytest.fixture(scope="module")
def browser():
    if not (browsing.chromium_path() and importlib.util.find_spec("playwright")):
        reason = "the browser tests need Playwright, and Chromium on the PATH"
        (pytest.fail if os.environ.get("STRATAWAVE_REQUIRE_BROWSER") else pytest.skip)(reason)
    with browsing.chromium() as running:
        yield running


@pytest.fixture
def start():
    """Starts viewers, and closes them after the test."""
    viewers = []

    def started(*datasets):
        viewers.append(sw.view(*datasets, browser=False))
        return viewers[-1]

    yield started
    for viewer in viewers:
        viewer.close()


@pytest.fixture
def serve(start):
    """Gives a client of a new viewer."""
    return lambda *datasets: Client(start(*datasets))


@pytest.fixture
def show(browser, start):
    """Gives the page of a new viewer. An error in its scripts, or a foreign request, fails."""
    opened = []

    def shown(*datasets):
        url = start(*datasets).url
        opened.append((browsing.Screen(browser, url), url))
        return opened[-1][0]

    yield shown
    for screen, url in opened:
        screen.page.context.close()
        assert not screen.errors
        assert all(request.url.startswith(url) for request in screen.requests)
