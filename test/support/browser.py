"""A headless browser: Chromium, or Firefox with TEST_BROWSER=firefox."""

import contextlib
import json
import os
import shutil
import tempfile

import pytest

QUIET = "disable-background-networking disable-component-update disable-quic disable-sync"


def _find(driver, *programs):
    program = next(filter(None, map(shutil.which, programs)), None)
    if not (program and shutil.which(driver)):
        pytest.skip(f"{programs[0]} and {driver} are not both on PATH")
    return program, shutil.which(driver)


def _chromium(webdriver, profile):
    options = webdriver.ChromeOptions()
    options.binary_location, driver = _find("chromedriver", "chromium", "chromium-browser")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = ["headless", "disable-gpu", "no-first-run", f"user-data-dir={profile}", *QUIET.split()]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(options=options, service=webdriver.ChromeService(driver))


def _firefox(webdriver, profile):
    options = webdriver.FirefoxOptions()
    options.binary_location, driver = _find("geckodriver", "firefox", "firefox-esr")
    options.enable_bidi = True
    for word in ("-headless", "-profile", profile):
        options.add_argument(word)
    session = webdriver.Firefox(options=options, service=webdriver.FirefoxService(driver))
    session.thrown = []  # Firefox's driver has no log of the console
    session.script.add_javascript_error_handler(session.thrown.append)
    return session


@contextlib.contextmanager
def headless_browser():
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    start = {"chromium": _chromium, "firefox": _firefox}[os.environ.get("TEST_BROWSER", "chromium")]
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        start(webdriver, profile) as session,
    ):
        session.set_window_size(1200, 1000)
        yield session


def run_script(browser, body, *arguments):
    """Run a function's body among the page's own constants, which Firefox's plain call hides."""
    if browser.name != "firefox":
        return browser.execute_script(body, *arguments)
    call = f"(function () {{ {body} }})(...{json.dumps(arguments)})"
    return json.loads(browser.script.execute(f"() => JSON.stringify({call} ?? null)")["value"])


def errors(browser):
    """The errors in the console since the last call."""
    if browser.name == "firefox":
        return [browser.thrown.pop(0) for _ in list(browser.thrown)]
    return [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]


def resize(browser, width, height):
    """As a phone or a desktop of that size, which a window cannot always be made."""
    size = {"width": width, "height": height}
    if browser.name == "firefox":
        browser.browsing_context.set_viewport(browser.current_window_handle, viewport=size)
    else:
        screen = size | {"deviceScaleFactor": 1, "mobile": width < 500}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
