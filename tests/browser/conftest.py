"""One real Chromium and one real service for all the page's tests."""

import os
import shutil
from contextlib import ExitStack, contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.actions import KEY
from tests.deploy.processes import PATIENCE, serve

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
FLAGS = ("--disable-background-networking", "--disable-component-update", "--disable-sync")
FLAGS += ("--disable-gpu", "--disable-quic", "--no-first-run")
REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) =>
    reportFault(`${event.violatedDirective} blocked ${event.blockedURI}`))"""


@pytest.fixture(scope="module")
def browser():
    # Not for the session: Playwright's event loop would be running under later async tests.
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else NAMES
    binary = next(filter(None, map(shutil.which, names)), None)
    if not binary:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("No browser. Run `apt install chromium`, or set CHROMIUM to Chrome's path.")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=binary, args=FLAGS)


@pytest.fixture(scope="module")
def guarded(browser, tmp_path_factory):
    """A client for a service that needs a key, and takes up to a megapixel."""
    with serve(tmp_path_factory.mktemp("page"), api_keys=KEY, max_pixels=10**6) as command:
        command.wait_until_healthy()
        command.http.headers["Authorization"] = f"Bearer {KEY}"
        yield command.http


@contextmanager
def watched_tab(browser, http, **settings):
    """A tab, and its faults: script errors, policy violations and requests to another origin."""
    origin, faults = str(http.base_url).rstrip("/") + "/", []
    own = (origin, f"blob:{origin}", "data:")
    with browser.new_context(base_url=origin, reduced_motion="reduce", **settings) as context:
        context.set_default_timeout(PATIENCE * 1000)
        context.expose_function("reportFault", lambda fault: faults.append(fault))
        context.add_init_script(REPORT_VIOLATIONS)
        context.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        context.on("weberror", lambda event: faults.append(event.error))
        yield context.new_page(), faults


@pytest.fixture
def visit(browser):
    """Opens a service's page as a new visitor. Any fault fails the test."""
    lists = []
    with ExitStack() as tabs:

        def open_page(http, path="/", **settings):
            tab, faults = tabs.enter_context(watched_tab(browser, http, **settings))
            lists.append(faults)
            tab.goto(path)
            return tab

        yield open_page
    assert not any(lists), lists


@pytest.fixture(scope="module")
def tab_with_key(browser, guarded):
    with watched_tab(browser, guarded, viewport={"width": 1366, "height": 768}) as (tab, faults):
        tab.goto("/")
        tab.get_by_label("API key", exact=True).fill(KEY)
        tab.keyboard.press("Enter")
        expect(tab.locator("#pulse")).to_have_text("Ready")
        yield tab, faults


@pytest.fixture
def page(tab_with_key):
    """The first screen, in a tab that has the key. Any fault fails the test."""
    tab, faults = tab_with_key
    tab.evaluate(
        "for (const name of ['work', 'batches']) delete sessionStorage[`quietframe-${name}`]"
    )
    tab.goto("/")
    yield tab
    tab.unroute_all()
    found, faults[:] = list(faults), []
    assert not found
